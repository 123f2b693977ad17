// Command bench measures the built binary and the library, beside the peers that
// a Python can import, and prints Markdown tables. docs/benchmarks.md has the
// figures that users need, and defines the measures. Each benchmark's comment has the rest of its method.
// Beyond the peers named there, it finds Graphviz's sfdp, R's uwot, and a PyMDE that was built from its source.
//
//	go run ./bench [-python PATH] [NAME...]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

type benchmark struct {
	name, about string
	run         func(*bench)
}

var benchmarks = []benchmark{
	{"equal", "embed beside its peers, as usual and at equal quality", (*bench).equal},
	{"family", "stress on a wide family of graphs beside s_gd2, five seeds each", (*bench).family},
	{"cores", "embed and load on one core and on all, and their serial share", (*bench).cores},
	{"device", "embed on the CPU and with --device gpu: the time and the quality", (*bench).device},
	{"lbfgs", "the library beside PyMDE", (*bench).lbfgs},
	{"gradient", "one value and gradient of log1p and log, n=100,000", (*bench).gradient},
	{"large", "the paper's very large problem", (*bench).large},
	{"optimum", "the quadratic problems of the paper's table 7.1", (*bench).optimum},
	{"stochastic", "the paper's small stochastic experiment", (*bench).stochastic},
	{"eigen", "the eigen-methods beside scikit-learn, on optdigits", (*bench).eigen},
	{"methods", "each method for distances, on the graphs that it fits", (*bench).methods},
	{"majorize", "StableMDS and FastMDS beside s_gd2 and scikit-learn's SMACOF, on 3elt", (*bench).majorize},
	{"streamed", "a map grown edge by edge, beside one solved at once", (*bench).streamed},
	{"movement", "the next snapshot after 1% new nodes", (*bench).movement},
	{"placement", "a tenth of the nodes, streamed in late", (*bench).placement},
	{"stability", "movement against fit, while a graph doubles its edges in ten steps", (*bench).stability},
	{"replay", "real histories with a window and with negative weights", (*bench).replay},
	{"steady", "a month of streams whose topics never change", (*bench).steady},
	{"model", "names of clusters, when all vectors are replaced", (*bench).model},
	{"year", "a year of daily solves", (*bench).year},
	{"vectors", "Fashion-MNIST beside umap-learn", (*bench).vectors},
	{"search", "the search for neighbours by itself", (*bench).search},
	{"textlike", "text-like vectors under cosine beside umap-learn, and a million of them", (*bench).textLike},
	{"texts", "clinc150 from the file to the topics, beside TF-IDF, SVD, UMAP and HDBSCAN", (*bench).fromTexts},
	{"million", "up to five million text-like vectors through the daemon", (*bench).million},
	{"hnswlib", "the daemon's intake of text-like vectors, beside hnswlib's build in memory", (*bench).hnswlib},
	{"dimensions", "embed in 64 and 256 dimensions, and under distances on vectors", (*bench).dimensions},
	{"ordinary", "separate clusters, repeats, dense graphs and lone nodes, beside umap-learn and openTSNE", (*bench).ordinary},
	{"start", "a start from UMAP's layout, on optdigits and 10,000 of Fashion-MNIST", (*bench).fromUMAP},
	{"topic", "a topic that streams in, beside one solve and UMAP's transform", (*bench).topic},
	{"clusters", "their agreement with labels beside Louvain's, and how few nodes change them", (*bench).clusters},
	{"shapes", "clusters among random vectors, beside HDBSCAN on UMAP", (*bench).shapes},
	{"novelty", "a class that was held back: how novel it is, and when it is born", (*bench).novelty},
	{"surges", "70 more texts of one topic among 300 a day, and false alarms in a steady month", (*bench).surges},
	{"names", "the clusters of the texts, to be read", (*bench).clusterNames},
	{"cost", "what clusters add to a re-solve and to intake, at a million nodes", (*bench).clusterCost},
	{"suggest", "hit@10 on held-out links beside popularity and counts of paths, and the time at a million nodes", (*bench).suggest},
	{"next", "hit@10 for the next item of a stream, beside recent popularity and what followed the last items", (*bench).next},
	{"filters", "filtered near beside plain near, at a million nodes", (*bench).filters},
	{"place", "the time to place one node", (*bench).place},
	{"resolve", "a re-solve after 1% new nodes", (*bench).resolve},
	{"local", "small re-solves of large maps: their time, how few nodes move, and 200 in a row", (*bench).local},
	{"intake", "durable intake, 500 edges a message and a new node every tenth", (*bench).intake},
	{"small", "one event in each message, beside bare JetStream", (*bench).small},
	{"source", "the same edges from a source, beside native events", (*bench).source},
	{"verbs", "each verb and command through each door, on a small and a large space; the Python needs NumPy and pandas", (*bench).verbs},
	{"latency", "single events and queries over NATS", (*bench).latency},
	{"isolation", "a small space, and reads of a large one, while the large one is busy", (*bench).isolation},
	{"limit", "the daemon's memory under limits.memory of 300 MB", (*bench).limit},
	{"scale", "ten million edges through the daemon", (*bench).scale},
	{"sizes", "what a node and an edge cost, in two dimensions", (*bench).sizes},
	{"busy", "intake while a re-solve runs", (*bench).busy},
	{"churn", "eight million nodes added and deleted", (*bench).churn},
	{"backlog", "ten million events that wait in the log when the daemon starts", (*bench).backlog},
	{"soak", "twenty minutes of a stream with a sliding window", (*bench).soak},
}

// bench is what the benchmarks of one run share.
type bench struct {
	ctx     context.Context //nolint:containedctx // a run has one
	python  string
	rscript string
	chart   string
	runs    int
	only    string
	maps    string
	folder  string // for temporary files
	binary  string // that serves
}

// failure ends one benchmark. They are scripts, and would otherwise be half error checks.
type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	b := &bench{ctx: ctx}
	flag.StringVar(&b.python, "python", "python3", "a Python that can import the peers")
	flag.StringVar(&b.rscript, "rscript", "Rscript", "an Rscript that has uwot and RcppHNSW")
	flag.StringVar(&b.chart, "chart", "", "a file to draw the times and qualities of equal in")
	flag.IntVar(&b.runs, "runs", 3, "how many runs a median is taken over")
	flag.StringVar(&b.only, "only", "", "measure only the rows whose names contain this")
	flag.StringVar(&b.maps, "maps", "", "a folder to save the measured maps in")
	flag.StringVar(&b.binary, "binary", "", "measure this build of embedd")
	traces := flag.String("traces", "", "measure nothing, but say where the serial time went in the traces that $EMBEDD_TRACE left in this folder")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "Usage: go run ./bench [flags] [NAME...]\n\nWithout a name, all run:")
		for _, each := range benchmarks {
			fmt.Fprintf(os.Stderr, "  %-10s %s\n", each.name, each.about)
		}
		flag.PrintDefaults()
	}
	flag.Parse()
	var err error
	if *traces != "" {
		err = b.one(benchmark{"traces", "where only one goroutine had work", func(*bench) { readTraces(*traces).explain() }})
	} else {
		err = b.all(flag.Args())
	}
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (b *bench) all(names []string) (err error) {
	for _, name := range names {
		if !slices.ContainsFunc(benchmarks, func(each benchmark) bool { return each.name == name }) {
			return fmt.Errorf("there is no benchmark %q; -help lists them", name)
		}
	}
	if b.folder, err = os.MkdirTemp("", "embedd-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(b.folder)
	if b.binary == "" {
		if b.binary, err = testbed.Build(b.ctx, b.folder); err != nil {
			return err
		}
	}
	fmt.Printf("%d threads, %s kernels, %s\n", runtime.GOMAXPROCS(0), kernel.Name(), runtime.Version())
	for _, each := range benchmarks {
		if b.ctx.Err() == nil && (len(names) == 0 || slices.Contains(names, each.name)) {
			err = errors.Join(err, b.one(each))
		}
	}
	return err
}

func (b *bench) one(each benchmark) (err error) {
	defer debug.FreeOSMemory()
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case failure:
			err = fmt.Errorf("%s: %w", each.name, cause.error)
		default:
			panic(cause)
		}
	}()
	fmt.Printf("\n## %s: %s\n", each.name, each.about)
	each.run(b)
	return nil
}
