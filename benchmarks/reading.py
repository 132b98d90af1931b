"""Time and memory of reading each kind of survey file, at its usual size and at ten times that.

    GEODELTA_REFERENCE_DATA=../shared/data python benchmarks/reading.py

The larger files repeat the real hauls under new identifiers. Each is read in a fresh process, after a small file of
its kind has loaded the libraries. Memory is the rise in resident memory, sampled every 2 ms.
"""

import gzip
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd
import psutil

import geodelta as gd

Case = tuple[str, Path, dict[str, str]]


def repeated(table: pd.DataFrame, times: float, column: str) -> pd.DataFrame:
    if times < 1:
        return table[table[column] <= table[column].quantile(times)]
    return pd.concat([table.assign(**{column: table[column] + copy * 100_000}) for copy in range(int(times))])


def exchange(path: Path, times: float) -> bytes:
    with zipfile.ZipFile(path) as archive:
        text = archive.read(archive.namelist()[0])
    if times < 1:
        return b"".join(re.findall(rb"(?m)^(?:RecordType|..,NS-IBTS,1,SCO).*\n", text))
    return b"\n".join(text.replace(b",2017,", b",%d," % (2017 - copy)) for copy in range(int(times)))


def cases(data: Path, folder: Path, times: float) -> Iterator[Case]:
    import rdata

    folder.mkdir()
    tows = pd.read_csv(data / "surveys/ebs_arrowtooth.csv").rename_axis("tow").reset_index()
    tows = repeated(tows, times, "tow").reset_index(drop=True)
    writers: dict[str, Callable[[Path], object]] = {
        "tows.csv": lambda path: tows.to_csv(path, index=False),
        "european.csv": lambda path: tows.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16"),
        "tows.xlsx": lambda path: tows.to_excel(path, index=False),
        "tows.parquet": tows.to_parquet,
        "tows.rds": lambda path: rdata.write_rds(path, tows.astype(float)),
    }
    for name, write in writers.items():
        write(folder / name)
        yield name, folder / name, {}
    for name in ("hauls.csv", "catch.csv.gz"):
        table = pd.read_csv(data / "ecosystems/eastern_bering_sea" / name)
        repeated(table, times, "haul_id").to_csv(folder / name, index=False)
    options = {"catch_table": str(folder / "catch.csv.gz"), "species": "Limanda aspera"}
    yield "hauls and catches", folder / "hauls.csv", options
    race = pd.read_csv(data / "raw/afsc_race_ebs1982_1984.csv").rename(columns=str.strip)
    repeated(race, times, "HAUL").to_csv(folder / "race.csv", index=False)
    yield "RACE", folder / "race.csv", {"species": "Pacific cod"}
    (folder / "datras.csv").write_bytes(exchange(data / "raw/datras_exchange_2018_layout.zip", times))
    yield "DATRAS", folder / "datras.csv", {"species": "cod"}


def measure(warm_up: list, case: list) -> tuple[float, float]:
    """CPU seconds, and MB of memory."""
    gd.read_survey(warm_up[0], **warm_up[1])
    process, done = psutil.Process(), threading.Event()
    memory = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.002):
            memory.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.thread_time()
    gd.read_survey(case[0], **case[1])
    seconds = time.thread_time() - start
    done.set()
    return seconds, (max(memory) - memory[0]) / 1e6


def refusal(path: Path) -> float:
    """CPU seconds to refuse a file that is past the limits."""
    start = time.process_time()
    try:
        gd.read_survey(path)
    except gd.InputError:
        return time.process_time() - start
    raise AssertionError(f"{path} was not refused")


def main() -> None:
    data = Path(os.environ["GEODELTA_REFERENCE_DATA"])
    with tempfile.TemporaryDirectory() as scratch:
        sizes = [list(cases(data, Path(scratch, str(times)), times)) for times in (0.02, 1, 10)]
        print("| File | CPU s | at 10× | MB | at 10× |\n|---|--:|--:|--:|--:|")
        for small, *pair in zip(*sizes, strict=True):
            jobs = [json.dumps([small[1:], case[1:]], default=str) for case in pair]
            usual, large = (json.loads(subprocess.check_output([sys.executable, __file__, job])) for job in jobs)
            print(f"| {small[0]} | {usual[0]:.2f} | {large[0]:.2f} | {usual[1]:.0f} | {large[1]:.0f} |")
        fishglob = data / "raw/fishglob_NOR-BTS_std_clean.RData"
        job = json.dumps([sizes[0][4][1:], [fishglob, {"species": "Gadus morhua"}]], default=str)
        seconds, memory = json.loads(subprocess.check_output([sys.executable, __file__, job]))
        print(f"| FishGlob | {seconds:.2f} | | {memory:.0f} | |")
        large_file = Path(scratch, "large.csv.gz")
        large_file.write_bytes(gzip.compress(b"2001,3.5,56.5,0,0.05\n" * 500_000) * 200)
        print(f"A gzip file that unpacks to 2.1 GB is refused in {refusal(large_file):.1f} CPU s.")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(*json.loads(sys.argv[1]))))
    else:
        main()
