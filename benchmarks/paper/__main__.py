from benchmarks.measure import run_chosen
from benchmarks.paper import checks, clustering, testing

if __name__ == "__main__":
    run_chosen(
        checks.rivals_agree,
        clustering.simulated,
        clustering.large,
        clustering.real,
        clustering.node_order,
        clustering.bins,
        clustering.scaling,
        testing.power,
        testing.real_pairs,
    )
