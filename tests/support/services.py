"""Short services for automatic driving."""

from footplate._campaign.unrecorded import run_unrecorded
from footplate._files import scenarios

LINE = """
length_m = 409.6
speed_limit = [{{ from_m = 0, speed_kmh = 60 }}]
gradient = [{{ from_m = 0, permille = {permille} }}]
cable = [{{ station = 1, count = 4, start_m = 0 }}]
balise = [{{ group = 1, position_m = 120, accuracy_m = 0.2, telegram = "short" }}]
station = [
    {{ name = "A", stop_m = 100, stop_down_m = 30 }},
    {{ name = "B", stop_m = 160, door_window_m = {window_m} }},
    {{ name = "C", stop_m = 230 }},
]
"""


def write_service(folder, keys="", calls='{ station = "B", dwell_s = 12 }', permille=0, window_m=2):
    (folder / "line.toml").write_text(LINE.format(permille=permille, window_m=window_m))
    train = (scenarios.EXAMPLES / "trains" / "metro.toml").as_posix()
    path = folder / "service.toml"
    path.write_text(
        f'line = "line.toml"\ntrain = "{train}"\ndriver = "automatic"\n'
        f"start_m = 100\nstart_zone_m = [99, 101]\ncalls = [{calls}]\n{keys}"
    )
    return path


def serve(folder, *faults, **options):
    """The judge of an unrecorded run."""
    scenario = scenarios.load(write_service(folder, **options), scenarios.Overrides(faults=faults))
    return run_unrecorded(scenario, folder)
