"""Runs one peer on one problem for the benchmark: peers.py FUNCTION FOLDER JSON.

Arrays lie in FOLDER as raw files. The result goes there too: coordinates in `x`,
and the time and other figures in `answer`. A function first runs its peer on a
small problem, so that imports and compilation are not timed.
"""

import csv
import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

REPEATS = 101  # of what is too quick to time once


@dataclass
class Job:
    """A problem, and what the peer made of it."""

    folder: Path
    given: dict[str, Any]
    name: str = ""
    seconds: float = 0.0
    figures: dict[str, float] = field(default_factory=dict)

    def array(self, name: str, kind: str) -> Any:
        import numpy as np

        return np.fromfile(self.folder / name, dtype=kind)

    def settings(self) -> dict[str, Any]:
        """The peer's own arguments, where they differ from its defaults."""
        return self.given.get("settings") or {}

    def edges(self) -> tuple[Any, Any]:
        return self.array("i", "int32"), self.array("j", "int32")

    def adjacency(self) -> Any:
        import numpy as np
        from scipy import sparse

        i, j = self.edges()
        n = self.given["n"]
        half = sparse.csr_matrix((np.ones(len(i)), (i, j)), shape=(n, n))
        return half + half.T

    def measure(self, package: str, work: Callable[[], Any]) -> Any:
        """Times the work, and keeps the coordinates that it returns."""
        import numpy as np

        started = time.perf_counter()
        x = work()
        self.seconds = time.perf_counter() - started
        try:
            self.name = f"{package} {metadata.version(package)}"
        except metadata.PackageNotFoundError:
            self.name = package
        np.ascontiguousarray(x, dtype="float32").tofile(self.folder / "x")
        return x


def sgd(job: Job) -> None:
    import s_gd2

    i, j = job.edges()
    s_gd2.layout([0, 1], [1, 2])
    layout = s_gd2.layout_sparse if "npivots" in job.settings() else s_gd2.layout
    seed = job.given.get("seed", 1)
    job.measure("s_gd2", lambda: layout(i, j, random_seed=seed, **job.settings()))


def tsne(job: Job) -> None:
    """openTSNE with the row-normalised adjacency as affinities."""
    from openTSNE import TSNE, affinity
    from scipy import sparse

    a = job.adjacency()
    p = sparse.diags(1 / a.sum(axis=1).A1.clip(min=1)) @ a
    p = ((p + p.T) / (2 * p.sum())).tocsr()

    def work() -> Any:
        given = affinity.PrecomputedAffinities(p, normalize=False)
        model = TSNE(n_jobs=-1, random_state=1, **job.settings())
        return model.fit(affinities=given)

    job.measure("openTSNE", work)


def mde_neighbors(job: Job) -> None:
    """Times only the solve, and not the far longer building of its problem."""
    import numpy as np
    import pymde

    edges = np.stack(job.edges(), axis=1).astype("int64")
    pymde.seed(1)
    pymde.preserve_neighbors(np.random.default_rng(1).random((200, 5))).embed()
    graph = pymde.Graph.from_edges(edges, n_items=job.given["n"])
    problem = pymde.preserve_neighbors(graph)
    job.measure("pymde", lambda: problem.embed().numpy())


def mde_lbfgs(job: Job) -> None:
    import numpy as np
    import pymde
    import torch

    n = job.given["n"]
    edges = torch.tensor(np.stack(job.edges(), axis=1).astype("int64"))
    start = torch.tensor(job.array("x0", "float32").reshape(n, -1))
    weights = torch.ones(len(edges))
    if job.given["quadratic"]:
        f, constraint = pymde.penalties.Quadratic(weights), pymde.Standardized()
    else:
        weights[len(edges) // 2 :] = -1
        pull, push = pymde.penalties.Log1p, pymde.penalties.Log
        f = pymde.penalties.PushAndPull(weights, pull, push)
        constraint = pymde.Centered()
    problem = pymde.MDE(n, start.shape[1], edges, f, constraint)
    start = constraint.project_onto_constraint(start, inplace=False)
    problem.embed(X=start.clone(), max_iter=1)
    steps = job.given["iterations"]
    job.measure("pymde", lambda: problem.embed(X=start, max_iter=steps, eps=0).numpy())


def mde_anchored(job: Job) -> None:
    """Places one item, on nothing but its 15 neighbours and 15 others."""
    import pymde
    import torch

    torch.manual_seed(1)
    others = torch.arange(1, 31)
    edges = torch.stack([torch.zeros_like(others), others], dim=1)
    weights = torch.where(others <= 15, 1.0, -1.0)

    problems = []  # building them is not timed
    for _ in range(REPEATS):
        at = torch.randn(30, 2) * torch.where(others <= 15, 0.5, 5.0)[:, None]
        f = pymde.penalties.PushAndPull(weights)
        problem = pymde.MDE(31, 2, edges, f, pymde.Anchored(others, at))
        problems.append((problem, torch.cat([at[:15].mean(dim=0, keepdim=True), at])))
    job.figures["one"] = median_time(lambda k: problems[k][0].embed(X=problems[k][1]))


def umap(job: Job) -> None:
    """Fits the training vectors, and transforms the rest: all at once, and singly."""
    import numpy as np
    from umap import UMAP

    vectors = job.array("vectors", "float32").reshape(job.given["n"], -1)
    train, test = np.split(vectors, [job.given["train"]])
    UMAP().fit(train[:5000]).transform(test[:100])
    model = UMAP()
    fitted = job.measure("umap-learn", lambda: model.fit_transform(train))
    model.transform(test[:1])  # the first call builds its search graph
    job.figures["one"] = median_time(lambda k: model.transform(test[k : k + 1]))
    started = time.perf_counter()
    placed = model.transform(test)
    job.figures["each"] = (time.perf_counter() - started) / len(test)
    np.concatenate([fitted, placed]).astype("float32").tofile(job.folder / "x")


def umap_fit(job: Job) -> None:
    from umap import UMAP

    vectors = job.array("vectors", "float32").reshape(job.given["n"], -1)
    UMAP(**job.settings()).fit(vectors[:5000])
    job.measure("umap-learn", lambda: UMAP(**job.settings()).fit_transform(vectors))


def pacmap_fit(job: Job) -> None:
    import pacmap

    fit_pairwise(job, "PaCMAP", pacmap.PaCMAP)


def localmap_fit(job: Job) -> None:
    import pacmap

    if not hasattr(pacmap, "LocalMAP"):
        raise ModuleNotFoundError(name="pacmap 0.8 or later")
    fit_pairwise(job, "LocalMAP", pacmap.LocalMAP)


def fit_pairwise(job: Job, method: str, model: Callable[..., Any]) -> None:
    """Runs one of pacmap's methods."""
    vectors = job.array("vectors", "float32").reshape(job.given["n"], -1)
    model(**job.settings()).fit_transform(vectors[:2000])
    job.measure("pacmap", lambda: model(**job.settings()).fit_transform(vectors))
    job.name = job.name.replace("pacmap", method)


def hnsw(job: Job) -> None:
    """Builds an index, and gives its recall of the 15 neighbours of 300 vectors."""
    import hnswlib
    import numpy as np

    vectors = job.array("vectors", "float32").reshape(job.given["n"], -1)
    index = hnswlib.Index(space="cosine", dim=vectors.shape[1])
    index.init_index(max_elements=len(vectors), M=16, ef_construction=100)
    job.measure("hnswlib", lambda: index.add_items(vectors) or [])
    index.set_ef(100)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    queries = vectors[:: len(vectors) // 300]
    nearest = np.argsort(-queries @ vectors.T, axis=1)[:, 1:16]
    found, _ = index.knn_query(queries, k=16)
    hits = [np.isin(*pair) for pair in zip(nearest, found, strict=True)]
    job.figures["recall"] = float(np.mean(hits))


def usual_map(job: Job) -> None:
    """umap-learn or openTSNE as they come, on vectors or on a matrix of distances."""
    is_matrix = (job.folder / "matrix").exists()
    data = job.array("matrix" if is_matrix else "vectors", "float32")
    data = data.reshape(job.given["n"], -1)
    metric = "precomputed" if is_matrix else "euclidean"
    if job.given["tool"] == "umap":
        from umap import UMAP

        job.measure("umap-learn", lambda: UMAP(metric=metric).fit_transform(data))
    else:
        from openTSNE import TSNE

        start = "spectral" if is_matrix else "pca"
        model = TSNE(metric=metric, initialization=start, n_jobs=-1, random_state=1)
        job.measure("openTSNE", lambda: model.fit(data))


def median_time(work: Callable[[int], Any]) -> float:
    times = []
    for k in range(REPEATS):
        started = time.perf_counter()
        work(k)
        times.append(time.perf_counter() - started)
    return sorted(times)[REPEATS // 2]


def laplacian_eigenvalues(job: Job) -> None:
    """The smallest eigenvalues, by Lanczos on the Laplacian turned upside down."""
    from scipy import sparse
    from scipy.sparse import csgraph, linalg

    laplacian = csgraph.laplacian(job.adjacency())
    top = 2 * laplacian.diagonal().max()
    flipped = (top * sparse.identity(job.given["n"]) - laplacian).tocsr()

    def work() -> Any:
        found = linalg.eigsh(flipped, job.given["count"], tol=1e-5, which="LA")[0]
        return sorted(top - found)

    job.measure("scipy", work)


def scikit(job: Job) -> None:
    """One of scikit-learn's eigen-methods. The Laplacian is that of the given edges."""
    import numpy as np
    from scipy import sparse
    from sklearn import decomposition, manifold, metrics

    n, k = job.given["n"], job.given["k"]
    vectors = job.array("vectors", "float32").reshape(n, -1).astype("float64")
    half = sparse.csr_matrix((job.array("weight", "float32"), job.edges()), (n, n))
    affinity = (half + half.T).astype("float64")
    gamma = 1 / vectors.var(axis=0).sum()

    def spectral(normalized: bool) -> Any:
        return manifold.spectral_embedding(
            affinity, n_components=2, norm_laplacian=normalized, random_state=1
        )

    def classical() -> Any:
        squares = metrics.pairwise_distances(vectors, metric="sqeuclidean")
        model = decomposition.KernelPCA(2, kernel="precomputed")
        return model.fit_transform(-squares / 2)

    kernel = decomposition.KernelPCA(2, kernel="rbf", gamma=gamma)
    lle = manifold.LocallyLinearEmbedding(n_neighbors=k, random_state=1)
    methods: dict[str, Callable[[], Any]] = {
        "pca": lambda: decomposition.PCA(2).fit_transform(vectors),
        "kernel-pca": lambda: kernel.fit_transform(vectors),
        "classical-mds": classical,
        "isomap": lambda: manifold.Isomap(n_neighbors=k).fit_transform(vectors),
        "lle": lambda: lle.fit_transform(vectors),
        "spectral": lambda: spectral(normalized=False),
        "spectral, normalized": lambda: spectral(normalized=True),
    }
    job.measure("scikit-learn", lambda: np.asarray(methods[job.given["method"]]()))


def smacof(job: Job) -> None:
    """scikit-learn's SMACOF, under unit weights, from a given start."""
    from sklearn import manifold

    n = job.given["n"]
    distances = job.array("distances", "float32").reshape(n, n).astype("float64")
    start = job.array("x0", "float32").reshape(n, 2).astype("float64")
    job.measure(
        "scikit-learn", lambda: manifold.smacof(distances, init=start, n_init=1)[0]
    )


def louvain(job: Job) -> None:
    """NetworKit's Louvain with refinement, on several orders of the nodes."""
    import networkit
    import numpy as np

    i, j = job.edges()
    n = job.given["n"]

    def divide(seed: int) -> Any:
        order = np.random.default_rng(seed).permutation(n)
        graph = networkit.GraphFromCoo((order[i], order[j]), n=n)
        found = networkit.community.PLM(graph, refine=True).run().getPartition()
        return np.array(found.getVector())[order]

    job.measure("networkit", lambda: [divide(s) for s in range(job.given["runs"])])


def hdbscan_on_umap(job: Job) -> None:
    """As BERTopic finds topics, for several least sizes. Noise has the label 0."""
    from sklearn.cluster import HDBSCAN
    from umap import UMAP

    vectors = job.array("vectors", "float32").reshape(job.given["n"], -1)

    def divide() -> list[Any]:
        x = UMAP(n_components=5, min_dist=0, metric="cosine").fit_transform(vectors)
        sizes = (10, 20, 40, 80)
        return [HDBSCAN(min_cluster_size=size).fit_predict(x) + 1 for size in sizes]

    job.measure("umap-learn", divide)


def topics_of_texts(job: Job) -> None:
    """From a CSV file to each text's topic, which the places in UMAP's layout follow.

    The labels pick HDBSCAN's least size, and only that fit is timed. Its noise joins
    the nearest topic, since that agrees far better with them.
    """
    import numpy as np
    from sklearn import cluster, decomposition, metrics, neighbors, pipeline
    from sklearn.feature_extraction.text import TfidfVectorizer
    from umap import UMAP

    settings, labels = job.settings(), job.array("labels", "int32")

    def lay_out(rows: int | None = None) -> Any:
        with open(job.given["path"], newline="") as file:
            texts = [row["text"] for row in csv.DictReader(file)][:rows]
        features = TfidfVectorizer(sublinear_tf=True)
        if settings["letters"]:
            runs = TfidfVectorizer(
                sublinear_tf=True, analyzer="char_wb", ngram_range=(4, 4), min_df=2
            )
            features = pipeline.make_union(features, runs)
        svd = decomposition.TruncatedSVD(settings["length"])
        vectors = svd.fit_transform(features.fit_transform(texts).astype("float32"))
        model = UMAP(n_components=settings["dim"], min_dist=0, metric="cosine")
        return model.fit_transform(vectors)

    lay_out(5000)
    x = job.measure("umap-learn", lay_out)
    fits = []
    for size in (10, 20, 40, 80):
        started = time.perf_counter()
        found = cluster.HDBSCAN(min_cluster_size=size, copy=False).fit_predict(x)
        nearest = neighbors.KNeighborsClassifier(1).fit(
            x[found >= 0], found[found >= 0]
        )
        found = nearest.predict(x)
        seconds = time.perf_counter() - started
        score = metrics.adjusted_mutual_info_score(labels, found)
        fits.append((score, seconds, size, found))
    _, seconds, job.figures["size"], found = max(fits, key=lambda fit: fit[0])
    job.seconds += seconds
    np.concatenate([found, x.ravel()]).astype("float32").tofile(job.folder / "x")


def chart(job: Job) -> None:
    """Draws quality against time, in a panel for each data set."""
    from matplotlib import pyplot, ticker

    attempts = job.given["attempts"]
    names = list(dict.fromkeys(a["Data"] for a in attempts))
    tools = list(dict.fromkeys(a["Tool"] for a in attempts))
    rows = (len(names) + 2) // 3
    figure = pyplot.figure(figsize=(11, 0.6 + 3 * rows), layout="constrained")
    lines: dict[str, Any] = {}
    for k, name in enumerate(names):
        own = [a for a in attempts if a["Data"] == name]
        ours, is_stress = own[0], "stress" in own[0]["Measure"]
        panel = figure.add_subplot(rows, 3, k + 1, xscale="log", title=name)
        panel.set_xlabel("seconds")
        panel.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        panel.xaxis.set_minor_formatter(ticker.NullFormatter())
        if is_stress:
            panel.set_ylabel(f"{ours['Measure']}, % above embedd's")
            panel.set_yscale("symlog", linthresh=1)
            panel.yaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
            panel.invert_yaxis()
            panel.axhspan(0, 0.5, color="0.92")
        else:
            panel.set_ylabel(ours["Measure"])
            panel.axhspan(ours["Quality"] - 0.01, ours["Quality"], color="0.92")
        for a in own:
            y = (
                100 * (a["Quality"] / ours["Quality"] - 1)
                if is_stress
                else a["Quality"]
            )
            colour = "black" if a is ours else f"C{tools.index(a['Tool']) - 1}"
            face = colour if a["Usual"] else "none"
            (dot,) = panel.plot(a["Seconds"], y, "o", color=colour, mfc=face)
            lines.setdefault(a["Tool"], dot)
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=7)
    figure.suptitle(
        "Up and left is better. Filled: usual settings. Grey: equal quality."
    )
    figure.savefig(job.given["path"], dpi=90)


PEERS = [sgd, tsne, umap, umap_fit, usual_map, laplacian_eigenvalues, scikit, smacof]
PEERS += [louvain, hdbscan_on_umap, mde_neighbors, mde_lbfgs, mde_anchored, chart]
PEERS += [hnsw, pacmap_fit, localmap_fit, topics_of_texts]


def main() -> None:
    function, folder, given = sys.argv[1:]
    job, missing = Job(Path(folder), json.loads(given)), ""
    try:
        {peer.__name__: peer for peer in PEERS}[function](job)
    except ModuleNotFoundError as error:
        missing = f"left out: this Python has no {error.name}"
    except RuntimeError as error:
        missing = f"{function} failed: {error}"
    answer = {
        "name": job.name,
        "seconds": job.seconds,
        "figures": job.figures,
        "missing": missing,
    }
    (job.folder / "answer").write_text(json.dumps(answer))


if __name__ == "__main__":
    main()
