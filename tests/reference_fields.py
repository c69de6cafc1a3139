"""The independently solved fields of the reference data, as scenario files."""

import json


def load_fields(shared):
    return json.loads((shared / "reference" / "fields.json").read_text())


def write_scenario(field, folder):
    rows = [f"{number},{x!r},{y!r}" for number, (x, y) in enumerate(field["positions"])]
    (folder / "motes.csv").write_text("\n".join(["id,x,y", *rows]))
    (folder / "field.toml").write_text(
        f"""
        [field]
        positions = "motes.csv"
        range_m = {field["range_m"]}
        [data]
        nodes = {json.dumps([str(node) for node in field["data_nodes"]])}
        overflow = {field["overflow_bytes"]}
        correlation = {field["correlation"]}
        [node]
        storage = {field["storage_bytes"]}
        """
    )
    return folder / "field.toml"
