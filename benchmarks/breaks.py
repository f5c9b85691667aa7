"""Break forecasts for Kitchener, each tested on the years after its training: `python benchmarks/breaks.py`."""

from common import data_folder, verdict
from cutset.analyses.declaration import checked
from cutset.analyses.options import BreakOptions
from cutset.water.breaks.backtest import FORECAST, backtest_on
from cutset.water.breaks.history import History, Window
from cutset_loaders.water import read_water_network

LAST_YEAR = 2017
FIRST_TESTED_YEARS = range(2005, 2016)
HORIZON_YEARS = 5

if __name__ == "__main__":
    folder = data_folder() / "water" / "breaks" / "kitchener"
    network, _ = read_water_network([folder / "Water_Mains.csv"], breaks=[folder / "Water_Main_Breaks.csv"])
    history = History.of(network, default_laid=1990)
    formula = checked(BreakOptions, {}).break_model()
    for first in FIRST_TESTED_YEARS:
        tested = Window(first, min(first + HORIZON_YEARS - 1, LAST_YEAR))
        result = backtest_on(history, history.window(first), tested, formula)
        methods = result.methods.set_index("method")
        caught = ", ".join(f"{method} {share:.1%}" for method, share in methods["share_caught"].items())
        print(f"{tested.first} to {tested.last}, {result.breaks} breaks: {caught}")
        verdict("share on the riskiest 5% of length", methods.at[FORECAST, "share_caught"], at_least=0.27)
        error = methods.at[FORECAST, "total_error"]
        verdict(f"error of the total ({error:+.1%})", abs(error), at_most=0.2)
