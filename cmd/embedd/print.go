package main

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/rivo/uniseg"
	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/files/format"
)

// printable escapes what a terminal would act on, or what would break a line.
func printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// tell writes a line for the user beside the results.
func tell(command *cobra.Command, format string, args ...any) {
	if isTerminal(command.ErrOrStderr()) {
		fmt.Fprint(command.ErrOrStderr(), "\r\x1b[K") // over a progress bar
	}
	fmt.Fprintln(command.ErrOrStderr(), printable(fmt.Sprintf(format, args...)))
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// newBar returns a progress bar that shows only on a terminal.
func newBar(command *cobra.Command, what string, total int, options ...progressbar.Option) *progressbar.ProgressBar {
	return progressbar.NewOptions(total, append(options,
		progressbar.OptionSetWriter(command.ErrOrStderr()), progressbar.OptionSetVisibility(isTerminal(command.ErrOrStderr())),
		progressbar.OptionSetDescription(what), progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish(), progressbar.OptionSetSpinnerChangeInterval(0),
	)...)
}

func printJSON(w io.Writer, v any) error {
	text, err := jsonout.Marshal(v)
	if err == nil {
		_, err = fmt.Fprintf(w, "%s\n", text)
	}
	return err
}

// table lines up rows of cells.
type table struct{ rows *[][]string }

func (t table) row(cells ...any) {
	texts := make([]string, max(1, len(cells))) // without cells, an empty line
	for k, c := range cells {
		texts[k] = printable(fmt.Sprint(c))
	}
	*t.rows = append(*t.rows, texts)
}

// String pads cells by the columns that they take in a terminal, which for Chinese is two a letter and for an accent none.
// The last cell of a row is not padded, and widens no column.
func (t table) String() string {
	const gap = 2
	widths := map[int]int{}
	for _, row := range *t.rows {
		for k, cell := range row[:len(row)-1] {
			widths[k] = max(widths[k], uniseg.StringWidth(cell))
		}
	}
	var out strings.Builder
	for _, row := range *t.rows {
		last := len(row) - 1
		for k, cell := range row[:last] {
			out.WriteString(cell + strings.Repeat(" ", widths[k]+gap-uniseg.StringWidth(cell)))
		}
		out.WriteString(row[last] + "\n")
	}
	return out.String()
}

// show prints a reply as JSON if the user asked for that, or else as rows.
func (s *session) show(reply any, rows func(table)) error {
	if s.json {
		return printJSON(s.OutOrStdout(), reply)
	}
	t := table{new([][]string)}
	rows(t)
	_, err := fmt.Fprint(s.OutOrStdout(), t)
	return err
}

func coordsText(coords []float32) string {
	texts := make([]string, len(coords))
	for c, v := range coords {
		texts[c] = format.Coordinate(v)
	}
	return strings.Join(texts, " ")
}

func nodeRows(nodes []api.Node) func(table) {
	return func(t table) {
		t.row("id", "coords", "state", "attrs", "cluster", "novelty", "time")
		for _, n := range nodes {
			cluster, novelty := standingText(n.Cluster, n.Novelty)
			t.row(n.ID, coordsText(n.Coords), n.State, string(n.Attrs), cluster, novelty, timeText(n.Time))
		}
	}
}

func timeText(at time.Time) string {
	if at.IsZero() {
		return "-"
	}
	return at.Format(time.RFC3339)
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

func snapshotLine(s api.Snapshot) string {
	return fmt.Sprintf("version %d, frame %d: %d nodes (+%d -%d), %d edges; %s, on %s, in %d ms; distortion %.4g; median move %s",
		s.Version, s.Frame, s.Nodes, s.Added, s.Removed, s.Edges, s.Effort, s.Trigger, s.DurationMS, s.Distortion, percent(s.Moved.Median))
}
