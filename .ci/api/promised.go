// Package promised uses each Go name that the docs and examples of a release show, with
// the type that it has there. If it stops compiling, so may a program that follows them.
// A release adds its new names. All other exports may change.
package promised

import (
	"context"
	"encoding/json"
	"io"
	"iter"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/livemap"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/pairs"
	"github.com/embedd/embedd/solver/quality"
	"github.com/embedd/embedd/solver/recipe"
	"github.com/embedd/embedd/solver/spectral"
	"github.com/embedd/embedd/solver/stress"
)

// is compiles only if the value has the type.
func is[T any](value T) T { return value }

// verbs are those of docs/queries.md. Their fields are promised as JSON, which
// TestAReleasesRoutesExist compares.
type verbs interface {
	Clusters(context.Context, api.ClustersRequest) (*api.ClustersReply, error)
	Coords(context.Context, api.CoordsRequest) (*api.CoordsReply, error)
	Diff(context.Context, api.DiffRequest) (*api.DiffReply, error)
	Edges(context.Context, api.EdgesRequest) (*api.EdgesReply, error)
	List(context.Context, api.ListRequest) (*api.ListReply, error)
	Near(context.Context, api.NearRequest) (*api.NearReply, error)
	Project(context.Context, api.ProjectRequest) (*api.ProjectReply, error)
	Report(context.Context, api.ReportRequest) (*api.ReportReply, error)
	Snapshots(context.Context, api.SnapshotsRequest) (*api.SnapshotsReply, error)
	Solve(context.Context, api.SolveRequest) (*api.SolveReply, error)
	Status(context.Context, api.StatusRequest) (*api.StatusReply, error)
	Suggest(context.Context, api.SuggestRequest) (*api.SuggestReply, error)
}

// The client: docs/examples.md and client/example_test.go.
var (
	_ = is[verbs](client.Space{})
	_ = is[func(url string, opt client.Options) (*client.Client, error)](client.Connect)
	_ = is[func()](new(client.Client).Close)
	_ = is[func(name string) client.Space](new(client.Client).Space)
	_ = is[func(ctx context.Context, events ...api.Event) (seq uint64, err error)](new(client.Space).Publish)
	_ = is[func(ctx context.Context, req api.RejectedRequest) (*api.RejectedReply, error)](new(client.Space).Rejected)
	_ = is[func(ctx context.Context, req api.ListRequest) iter.Seq2[api.Node, error]](new(client.Space).AllNodes)
	_ = is[func(ctx context.Context) (*client.Watcher[api.Placed], error)](new(client.Space).WatchPlaced)
	_ = is[func(ctx context.Context, opt client.WatchOptions) (*client.Watcher[api.Snapshot], error)](new(client.Space).WatchSnapshots)
	_ = is[func(context.Context) (api.Snapshot, error)](new(client.Watcher[api.Snapshot]).Next)
	_ = is[func()](new(client.Watcher[api.Snapshot]).Stop)
	_ = client.Options{Prefix: "embedd", Domain: "hub"}
)

// The events, requests and replies in those examples.
var (
	_ = []api.Event{
		{Op: api.OpEdge, Source: is[string]("a"), Target: is[string]("b"), Weight: new(2.0), Distance: new(2.0)},
		{Op: api.OpNode, ID: is[string]("a"), Attrs: map[string]any{}, Pin: []float32{}, Vector: []float32{}},
		{Op: api.OpConfigure, Settings: map[string]any{}},
	}
	_ = api.CoordsRequest{Request: api.Request{MinSeq: is[uint64](1)}, IDs: []api.ID{"a"}}
	_ = api.ListRequest{Request: api.Request{MinSeq: api.Snapshot{}.AppliedSeq}, Version: api.Snapshot{}.Version}
	_ = api.SolveRequest{Request: api.Request{}}
	_ = api.NearRequest{ID: "a", K: 1}
	_ = api.SuggestRequest{ID: "a", K: 1}

	_ = api.CoordsReply{Nodes: []api.Node{{ID: "a", Coords: []float32{}, State: "placed", Attrs: json.RawMessage{}}}, Missing: nil}
	_ = api.SolveReply{Snapshot: &api.Snapshot{Trigger: "changed"}}.Version
	_ = api.StatusReply{Nodes: 1}
	_ = func(near api.NearReply, next api.SuggestReply) []any {
		return []any{near.Nodes[0].ID, near.Nodes[0].Distance, next.Nodes[0].ID}
	}
	_ = []error{api.UnknownNode, api.BadRequest}
)

// The library: docs/go.md and livemap/example_test.go.
var (
	_ = is[verbs](new(livemap.Map))
	_ = is[func(settings map[string]any) (*livemap.Map, error)](livemap.New)
	_ = is[func(r io.Reader) (*livemap.Map, error)](livemap.Load)
	_ = is[func(events ...api.Event) error](new(livemap.Map).Apply)
	_ = is[func(w io.Writer) error](new(livemap.Map).Save)
	_ = is[func(ctx context.Context) (*api.SolveReply, error)](new(livemap.Map).SolveIfDue)
)

// The examples of the solver's packages.
var (
	_ = is[func(id string) (slot int32, created bool)](new(graph.Graph).Add)
	_ = is[func(a, b int32, e graph.Edge) (created bool)](new(graph.Graph).SetEdge)
	_ = is[func() (f *graph.Frozen, slots []int32)](new(graph.Graph).Freeze)
	_ = graph.Edge{Weight: 1, Distance: 5}
	_ = recipe.Options{Distances: true}
	_ = solver.Problem{Items: 3, Dim: 2, Terms: []solver.Term{
		{I: []int32{}, J: []int32{}, Weight: []float32{}, Target: []float32{}, Function: solver.Power(2)},
	}}
	_ = solver.Options{Constraint: solver.Standardized()}
	_ = is[float64](solver.Result{}.Value)
	_ = is[func() (solver.Objective, error)](new(solver.Problem).Objective)
)

// The interfaces that docs/choosing.md invites a program to implement. They can gain no method.
var (
	_ = is[solver.Function](is[interface {
		Eval(sq, weight, target []float32) float64
	}](nil))
	_ = is[solver.Constraint](is[interface {
		Project(ctx context.Context, x []float32, dim int)
		Tangent(ctx context.Context, x, v []float32, dim int)
	}](nil))
	_ = is[solver.Function](solver.Penalty(is[func(d float64) (value, slope float64)](nil)))
	_ = is[solver.Function](solver.Loss(is[func(d, target float64) (value, slope float64)](nil)))
	_ = solver.Batches(is[func(round int) (solver.Objective, error)](nil))
)

// The other names in its table "From PyMDE".
var (
	_ = is[func(ctx context.Context, seed uint64, opt solver.Options) ([]float32, solver.Result, error)](new(solver.Problem).Solve)
	_ = is[func(size int, seed uint64) solver.Batches](new(solver.Problem).Batches)
	_ = is[func(ctx context.Context, obj solver.Objective, x []float32, dim int, opt solver.Options) (solver.Result, error)](solver.Minimize)
	_ = is[func(ctx context.Context, batches solver.Batches, x []float32, dim int, opt solver.ProximalOptions) (solver.Result, error)](solver.Proximal)
	_ = is[func() solver.Constraint](solver.Centered)
	_ = is[func() solver.Constraint](solver.Standardized)
	_ = is[func(items []int32, coords []float32) solver.Constraint](solver.Anchored)
	_ = is[func(items, dim int) float64](solver.NaturalLength)
	_ = is[func(ctx context.Context, x, target []float32, dim int)](solver.Align)
	_ = is[func(x []float32, dim int) []float32](new(solver.Term).Distances)
	_ = is[func(x []float32, dim int) []float32](new(solver.Term).Distortions)
	_ = is[func(exponent float64) solver.Function](solver.Power)
	_ = is[func(threshold float64) solver.Function](solver.Huber)
	_ = is[func(threshold, alpha float64) solver.Function](solver.Logistic)
	_ = is[func(threshold, alpha float64) solver.Function](solver.Sigmoid)
	_ = is[func(threshold, margin float64) solver.Function](solver.Hinge)
	_ = is[func(exponent float64) solver.Function](solver.Log1p)
	_ = is[func(exponent float64) solver.Function](solver.Log)
	_ = is[func(exponent, floor float64) solver.Function](solver.LogRatio)
	_ = is[func(exponent float64) solver.Function](solver.InversePower)
	_ = is[func(attractive, repulsive solver.Function) solver.Function](solver.PushAndPull)
	_ = is[func() solver.Function](solver.KamadaKawai)
	_ = is[func() solver.Function](solver.Sammon)
	_ = is[func() solver.Function](solver.QuadraticLoss)
	_ = is[func(threshold float64) solver.Function](solver.HuberLoss)
	_ = is[func() solver.Function](solver.AbsoluteLoss)
	_ = is[func(exponent float64) solver.Function](solver.PowerLoss)
	_ = is[func() solver.Function](solver.LogisticLoss)
	_ = is[func() solver.Function](solver.Fractional)
	_ = is[func(gamma float64) solver.Function](solver.SoftFractional)
	_ = solver.Constraint.Project

	_ = is[func(ctx context.Context, g *graph.Frozen, opt recipe.Options) ([]float32, error)](recipe.Embed)

	_ = is[func(g *graph.Frozen, dim int, seed uint64) solver.Problem](pairs.PreserveNeighbors)
	_ = is[func(items, dim int, distances solver.Term, standardized bool) solver.Problem](pairs.PreserveDistances)
	_ = is[func(t solver.Term, length float64) solver.Term](pairs.Rescaled)
	_ = is[func(ctx context.Context, vectors [][]float32, k int, cosine bool) (*graph.Frozen, error)](pairs.VectorNeighbors)
	_ = is[func(ctx context.Context, g *graph.Frozen, k int) (*graph.Frozen, error)](pairs.GraphNeighbors)
	_ = is[func(items int) (t solver.Term)](pairs.All)
	_ = is[func(items int, similar solver.Term, count int, seed uint64) solver.Term](pairs.Dissimilar)
	_ = is[func(g *graph.Frozen) (t solver.Term)](pairs.Edges)
	_ = is[func(ctx context.Context, vectors [][]float32, s pairs.Sampling) (solver.Term, error)](pairs.VectorDistances)
	_ = is[func(ctx context.Context, g *graph.Frozen, s pairs.Sampling) (solver.Term, error)](pairs.GraphDistances)
)

// The methods and measures that docs/go.md lists under "The parts".
var (
	_ = is[func(ctx context.Context, g *graph.Frozen, normalized bool, opt spectral.Options) ([]float32, error)](spectral.Laplacian)
	_ = is[func(ctx context.Context, vectors [][]float32, opt spectral.Options) ([]float32, error)](spectral.PCA)
	_ = is[func(ctx context.Context, vectors [][]float32, k spectral.Kernel, opt spectral.Options) ([]float32, error)](spectral.KernelPCA)
	_ = is[func(ctx context.Context, vectors [][]float32, g *graph.Frozen, k int, opt spectral.Options) ([]float32, error)](spectral.LLE)
	_ = is[func(ctx context.Context, items int, ruler func() func(item int32) []float32, opt spectral.Options) ([]float32, error)](spectral.ClassicalMDS)
	_ = is[func(ctx context.Context, g *graph.Frozen, opt spectral.Options) ([]float32, error)](spectral.Isomap)
	_ = is[func(ctx context.Context, g *graph.Frozen, opt spectral.Options) ([]float32, error)](spectral.MVU)
	_ = is[func(gamma float64) spectral.Kernel](spectral.Gaussian)
	_ = is[func(degree, gamma, offset float64) spectral.Kernel](spectral.Polynomial)

	_ = is[func(ctx context.Context, g *graph.Frozen, dim, exponent int) (*stress.Problem, error)](stress.OfGraph)
	_ = is[func(ctx context.Context, p *stress.Problem, x []float32, opt stress.Options) (solver.Result, error)](stress.StableMDS)
	_ = is[func(ctx context.Context, p *stress.Problem, x []float32, opt stress.Options) (solver.Result, error)](stress.FastMDS)
	_ = is[func(ctx context.Context, p *stress.Problem, x []float32, opt stress.Options) (solver.Result, error)](stress.SMACOF)
	_ = is[func(ctx context.Context, g *graph.Frozen, dim, pivots int) ([]float32, error)](stress.PivotMDS)
	_ = is[func(ctx context.Context, g *graph.Frozen, opt stress.COASTOptions) (x []float32, result stress.COASTResult, err error)](stress.COAST)
	_ = is[func(ctx context.Context, p *stress.Problem, opt stress.GreedyOptions) (x []float32, result stress.NetResult, err error)](stress.Greedy)
	_ = is[func(ctx context.Context, p *stress.Problem, opt stress.SheraliAdamsOptions) (x []float32, result stress.SheraliAdamsResult, err error)](stress.SheraliAdams)

	_ = is[func(ctx context.Context, g *graph.Frozen, x []float32, dim int) float64](quality.Stress)
	_ = is[func(ctx context.Context, g *graph.Frozen, x []float32, dim, k int) float64](quality.NeighborhoodPrecision)
	_ = is[func(ctx context.Context, x []float32, dim int, labels []string, nodes ...int32) float64](quality.LabelAccuracy)
)
