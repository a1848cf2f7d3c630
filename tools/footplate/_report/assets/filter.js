// Each `.filter` narrows the table that it names to the rows with every word typed. Its choice,
// if it has one, picks the rows with that `data-kind`.

for (const filter of document.querySelectorAll(".filter")) {
  const table = document.getElementById(filter.dataset.table);
  const [words, choice, count] = ["input", "select", "output"].map((name) => filter.querySelector(name));
  const rows = [...table.tBodies[0].rows];
  const texts = rows.map((row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase());
  filter.oninput = () => {
    const wanted = words.value.toLowerCase().split(/\s+/).filter(Boolean);
    const kind = choice?.value;
    rows.forEach((row, index) => {
      const fits = wanted.every((word) => texts[index].includes(word));
      row.hidden = !fits || Boolean(kind && row.dataset.kind !== kind);
    });
    const filtered = table.classList.toggle("filtered", Boolean(kind || wanted.length));
    const shown = rows.filter((row) => !row.hidden).length;
    const terms = [kind, ...wanted].filter(Boolean).join(" ");
    count.textContent = filtered ? `${shown} of ${rows.length} match “${terms}”` : "";
  };
  filter.hidden = false;
  filter.oninput();
}
