"""Compile the kernels once, ahead of the test workers: python -m tests.warm_up"""

from concurrent.futures import ProcessPoolExecutor


def search():
    from hentk.search.compiler import kernel

    kernel()


def crude():
    from hentk.crude import load, simulate

    simulate(load("atmospheric_base"), model="stages")


def bounds():
    from hentk.models.matching import search
    from hentk.targeting.bound import tree

    search.prepare()
    tree.prepare()


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for job in [pool.submit(search), pool.submit(crude), pool.submit(bounds)]:
            job.result()
