"""Hold the PyMC engine against the exact one, for every model on ntds, sys1 and sys1g.

    python benchmarks/agreement.py [MODEL ...]

Prints a row for each fit, at default priors and settings, and exits 1 unless every cross-check
passes with R-hat under 1.01 and under 0.5% divergences. Most of the time goes on compiling.
"""

import sys
import time
import warnings

import bayes_srgm as bs
from bayes_srgm.models.catalogue import built_in

DATA = ("ntds", "sys1", "sys1g")


def check(name: str, data_name: str, seed: int) -> bool:
    """Print one cross-check's row and say whether it passed."""
    started = time.process_time()
    try:
        result = bs.cross_check(name, bs.dataset(data_name), engines=["exact", "pymc"], seed=seed)
    except bs.ModelError as error:
        if "cannot take counts" not in str(error):
            raise
        return True
    nuts = result.fits["pymc"]
    summary, stats = nuts.summary(), nuts.idata["sample_stats"]
    print(
        f"| {name} | {data_name} | {result.table['z'].max():.1f} | {summary['r_hat'].max():.3f} "
        f"| {summary[['ess_bulk', 'ess_tail']].min().min():.0f} "
        f"| {float(stats['diverging'].mean()):.2%} | {float(stats['n_steps'].mean()):.1f} "
        f"| {time.process_time() - started:.1f} | {'yes' if result.ok else result.verdict} |",
        flush=True,
    )
    return result.ok


def main() -> int:
    """Run the cross-checks."""
    warnings.simplefilter("ignore", bs.ReliabilityWarning)  # The verdict repeats them.
    print("| Model | Data | Largest z | R-hat | ESS | Divergent | Steps | CPU s | Passes |")
    print("|---" * 9 + "|")
    names = sys.argv[1:] or built_in()
    passed = [check(name, data, seed) for name in names for seed, data in enumerate(DATA)]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
