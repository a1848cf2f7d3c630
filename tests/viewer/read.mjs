// node read.mjs RECORDING: prints what Foxglove's reader finds through the file's indexes.
import { McapIndexedReader } from "@mcap/core";
import { FileHandleReadable } from "@mcap/nodejs";
import { loadDecompressHandlers } from "@mcap/support";
import { open } from "node:fs/promises";

const file = await open(process.argv[2]);
const reader = await McapIndexedReader.Initialize({
  readable: new FileHandleReadable(file),
  decompressHandlers: await loadDecompressHandlers(),
});

async function read(options) {
  const found = [];
  for await (const { channelId, logTime, data } of reader.readMessages(options)) {
    const { topic } = reader.channelsById.get(channelId);
    found.push([topic, Number(logTime), new TextDecoder().decode(data)]);
  }
  return found;
}

const all = await read({ validateCrcs: true });
const sought = await read({ topics: ["/state"], startTime: 1_000_000_000n, endTime: 1_020_000_000n });
console.log(JSON.stringify({ all, sought, counted: Number(reader.statistics.messageCount) }));
await file.close();
