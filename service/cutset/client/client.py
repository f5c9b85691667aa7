"""The client itself."""

import io
import json
import os
import tempfile
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import unquote

import httpx
import pandas as pd

from cutset.client.answers import ApiError, Change, Finding, Network, Run, Shutoff, Upsert
from cutset_loaders.columns import camel_case, snake_case
from cutset_loaders.writers import write_csv

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from wntr.network import WaterNetworkModel

Source = str | Path | pd.DataFrame
"""A file, or a table to send as one."""
_POLL_S = 0.25
_TIMEOUT = httpx.Timeout(3600, connect=10)
_WORDS = {"kind"}
"""Arguments that GraphQL takes as an enum."""


def _argument(name: str, value: Any) -> str:
    literal = str(value).upper() if name in _WORDS else json.dumps(value, allow_nan=False)
    return f"{name}: {literal}"


class Client:
    """A connection to `cutset serve`."""

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        """Connect to `url`, else to CUTSET_URL, else to this machine; with `token`, else with CUTSET_TOKEN."""
        url = url or os.environ.get("CUTSET_URL", "http://127.0.0.1:8000")
        token = token or os.environ.get("CUTSET_TOKEN")
        self._http = httpx.Client(
            base_url=url.rstrip("/").removesuffix("/graphql"),
            headers={"authorization": f"Bearer {token}"} if token else {},
            timeout=_TIMEOUT,
            trust_env=httpx.URL(url).host not in ("127.0.0.1", "localhost", "::1"),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def _request(self, method: str, path: str, **options: Any) -> httpx.Response:
        try:
            response = self._http.request(method, path, **options)
        except httpx.HTTPError as error:
            raise ApiError(
                f"{self._http.base_url} does not answer ({error}); is `cutset serve` running?", "UNREACHABLE"
            ) from error
        if "json" in response.headers.get("content-type", "") and (errors := response.json().get("errors")):
            raise ApiError(errors[0]["message"], errors[0].get("extensions", {}).get("code", "FAILED"))
        if not response.is_success:
            raise ApiError(f"HTTP {response.status_code}: {response.text[:200]}", "FAILED")
        return response

    def query(self, text: str, **variables: Any) -> dict[str, Any]:
        """Return the data of any GraphQL query or mutation."""
        return dict(self._request("POST", "/graphql", json={"query": text, "variables": variables}).json()["data"])

    def _download(self, **asked: Any) -> bytes:
        response = self._request("GET", "/download", params=asked)
        if note := response.headers.get("cutset-warnings"):
            warnings.warn(unquote(note), stacklevel=3)
        return response.content

    def networks(self) -> list[Network]:
        """Return every network."""
        return list(map(Network.model_validate, self.query(f"{{ networks {Network.selection()} }}")["networks"]))

    def report(self, network: str) -> list[Finding]:
        """Return what a network's last load noticed."""
        found = self.query(
            f"query($n: String!) {{ network(name: $n) {{ loadReport {Finding.selection()} }} }}", n=network
        )
        return list(map(Finding.model_validate, found["network"]["loadReport"]))

    def geo(self, network: str, layer: str) -> "GeoDataFrame":
        """Return a layer such as pipes, valves, nodes, customers, segments, roads or report, with its results."""
        import geopandas

        return geopandas.read_parquet(io.BytesIO(self._download(network=network, layer=layer, format="parquet")))

    def assets(self, network: str, layer: str) -> pd.DataFrame:
        """Return a layer as `geo` does, without its geometry."""
        content = self._download(network=network, layer=layer, format="parquet")
        return pd.read_parquet(io.BytesIO(content)).drop(columns="geometry")

    def shutoff(
        self,
        network: str,
        pipes: Sequence[str] = (),
        *,
        failed_valves: Sequence[str] = (),
        along_m: Mapping[str, float] | None = None,
        at: tuple[float, float] | None = None,
        crs: str | None = None,
        close_valves: Sequence[str] = (),
        open_valves: Sequence[str] = (),
        two_way_links: bool = False,
    ) -> Shutoff:
        """Return the shut-off for whole pipes, distances along pipes, a point on the map, or some valves."""
        text = f"""query($network: String!, $pipes: [String!], $failed: [String!], $positions: [PipePosition!],
              $points: [MapPoint!], $close: [String!], $open: [String!], $twoWay: Boolean!) {{
            shutoff(network: $network, pipes: $pipes, failedValves: $failed, positions: $positions, points: $points,
              closeValves: $close, openValves: $open, twoWayLinks: $twoWay) {Shutoff.selection()} }}"""
        named = {"pipes": pipes, "failed": failed_valves, "close": close_valves, "open": open_valves}
        ids = {name: [given] if isinstance(given, str) else list(given) for name, given in named.items()}
        positions = [{"pipe": pipe, "alongM": metres} for pipe, metres in (along_m or {}).items()]
        points = [{"x": at[0], "y": at[1], "crs": crs}] if at else []
        found = self.query(text, network=network, positions=positions, points=points, twoWay=two_way_links, **ids)
        return Shutoff.model_validate(found["shutoff"])

    def run(self, analysis: str, network: str, **parameters: Any) -> Run:
        """Return a run once it has succeeded. An interrupt cancels it. A parameter that is a Path is uploaded."""

        def sent(value: Any) -> Any:
            if isinstance(value, list | tuple):
                return list(map(sent, value))
            return self.upload(value) if isinstance(value, Path) else value

        text = "mutation($n: String!, $a: String!, $p: JSON) {startRun(network: $n, analysis: $a, parameters: $p) {id}}"
        values = {name: sent(value) for name, value in parameters.items()}
        run_id = self.query(text, n=network, a=analysis, p=values)["startRun"]["id"]
        try:
            while (run := self.get_run(run_id)).status in ("QUEUED", "RUNNING"):
                time.sleep(_POLL_S)
        except KeyboardInterrupt:
            self.query("mutation($id: String!) { cancelRun(id: $id) { id } }", id=run_id)
            raise
        if run.status == "SUCCEEDED":
            return run
        if run.error:
            raise ApiError(run.error.message, run.error.code)
        raise ApiError("the run was cancelled", "CANCELLED")

    def get_run(self, run_id: str) -> Run:
        """Return a run as it stands now."""
        run = self.query(f"query($id: String!) {{ run(id: $id) {Run.selection()} }}", id=run_id)["run"]
        run["summary"] = {snake_case(name): value for name, value in run["summary"].items()}
        return Run.model_validate(run)

    def table(self, run: Run | str, name: str) -> pd.DataFrame:
        """Return one of a run's tables, whole."""
        run_id = run if isinstance(run, str) else run.id
        return pd.read_parquet(io.BytesIO(self._download(run=run_id, table=name, format="parquet")))

    def upload(self, source: Source) -> str:
        """Send a file or a table, and return the id that a load or a run takes."""
        text = "mutation($file: Upload!) { uploadFile(file: $file) { id } }"
        form = {
            "operations": json.dumps({"query": text, "variables": {"file": None}}),
            "map": '{"0": ["variables.file"]}',
        }
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            if isinstance(source, pd.DataFrame):
                path = Path(folder, f"table-{id(source):x}.csv")
                write_csv(source, path)
            else:
                path = Path(source)
            with path.open("rb") as file:
                answer = self._request("POST", "/graphql", data=form, files={"0": (path.name, file)}).json()
        return str(answer["data"]["uploadFile"]["id"])

    def load(
        self, name: str, *files: Source, valves: Source | None = None, replace: bool = False, **options: Any
    ) -> Network:
        """Load a network and return it. The options are those of `loadNetwork`; a Path or a DataFrame is uploaded."""
        given = {"name": name, "files": [self.upload(file) for file in files], "replace": replace}
        options["valves"] = Path(valves) if isinstance(valves, str) else valves
        for option, value in options.items():
            given[camel_case(option)] = self.upload(value) if isinstance(value, Path | pd.DataFrame) else value
        arguments = ", ".join(_argument(option, value) for option, value in given.items() if value is not None)
        found = self.query(f"mutation {{ loadNetwork({arguments}) {Network.selection()} }}")
        return Network.model_validate(found["loadNetwork"])

    def load_wntr(
        self, name: str, model: "WaterNetworkModel", valve_layer: pd.DataFrame | None = None, **options: Any
    ) -> Network:
        """Load a WNTR model, with a valve layer as WNTR has it: columns link and node, and ids as the index."""
        import wntr

        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            path = Path(folder, "model.inp")
            wntr.network.write_inpfile(model, str(path))
            valves = None if valve_layer is None else valve_layer.rename_axis("id").reset_index()
            return self.load(name, path, valves=valves, **options)

    def to_wntr(self, network: str) -> "WaterNetworkModel":
        """Return the stored model as a WNTR model. `assets(network, "valves")` has its valve layer."""
        import wntr

        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            path = Path(folder, "model.inp")
            path.write_bytes(self._download(network=network, format="inp"))
            return wntr.network.WaterNetworkModel(str(path))

    def upsert(self, network: str, records: Source, *, dry_run: bool = False, strict: bool = False) -> Upsert:
        """Store a table with the columns that `cutset upsert` reads, and return what that did."""
        rows = "items { place id kind status fields message }"
        text = f"""mutation($n: String!, $f: String!, $d: Boolean!, $s: Boolean!) {{
            upsertAssetsFromFile(network: $n, file: $f, dryRun: $d, strict: $s) {{ ...{Upsert.selection()}
              rejected: rows(status: [REJECTED], first: 10000) {{ {rows} }}
              others: rows(status: [CREATED, UPDATED, UNMATCHED], first: 10000) {{ {rows} }} }} }}"""
        found = self.query(text, n=network, f=self.upload(records), d=dry_run, s=strict)["upsertAssetsFromFile"]
        found["rows"] = pd.DataFrame(found["rejected"]["items"] or found["others"]["items"])
        return Upsert.model_validate(found)

    def changes(self, after: str | None = None, network: str | None = None) -> Iterator[Change]:
        """Yield the changes up to now. Keep the last one's cursor for next time."""
        text = f"""query($a: String, $n: String) {{
            changes(after: $a, network: $n, first: 1000) {{ cursor hasMore items {Change.selection()} }} }}"""
        while True:
            found = self.query(text, a=after, n=network)["changes"]
            yield from map(Change.model_validate, found["items"])
            if not found["hasMore"]:
                return
            after = found["cursor"]
