package load

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/embedd/embedd/internal/files/format"
)

// preview returns what a load of the file "data" tells, and then its events or its error. Files come as names and contents.
func preview(t *testing.T, in Input, opt Options, files ...string) string {
	t.Helper()
	t.Chdir(t.TempDir())
	for k := 0; k < len(files); k += 2 {
		if err := os.WriteFile(files[k], []byte(files[k+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var out strings.Builder
	in.Files, in.Tell = []string{"data"}, func(text string) { fmt.Fprintln(&out, text) }
	events, _, err := Preview(t.Context(), in, opt)
	if err != nil {
		return "error: " + err.Error()
	}
	for _, e := range events {
		fmt.Fprintln(&out, strings.ReplaceAll(string(e), `"`, ""))
	}
	return out.String()
}

func TestFilesBecomeEvents(t *testing.T) {
	const repeated = "source,target,weight\na,b,1\nb,c,5\nb,a,2\nd,d,1\n"
	const vectors = "0.5,10.5\n1.5,30.5\n"
	asVectors := format.Options{Vectors: true}
	for name, c := range map[string]struct {
		in    Input
		opt   Options
		files []string
		want  string
	}{
		"a pair is sent once, with its sum": {
			files: []string{"data", repeated},
			want:  "{op:edge,source:a,target:b,weight:3}\n{op:edge,source:b,target:c,weight:5}\n{op:node,id:d}\n",
		},
		"each row is added": {
			opt: Options{Add: true}, files: []string{"data", repeated},
			want: "{op:edge,source:a,target:b,add:1}\n{op:edge,source:b,target:c,add:5}\n{op:edge,source:b,target:a,add:2}\n",
		},
		"a bad row stops all": {
			files: []string{"data", repeated + "e,f,much\n"}, want: "error: data: line 6",
		},
		"attributes follow a node's first edge": {
			in: Input{Nodes: []string{"nodes"}}, files: []string{"data", "source,target\na,b\n", "nodes", "id,team\na,red\n"},
			want: "{op:edge,source:a,target:b}\n{op:node,id:a,attrs:{team:red}}\n",
		},
		"ids that two files spell differently are named": {
			in: Input{Nodes: []string{"nodes"}}, files: []string{"data", "source,target\na,b\n", "nodes", "id,team\nA,red\n"},
			want: `1 nodes have attributes but no edge, such as "A", and --nodes lacks 2 of the data's`,
		},
		"rows take their ids from a list": {
			in: Input{IDs: "ids", Format: asVectors}, files: []string{"data", vectors, "ids", "p\nq\n"},
			want: "{op:node,id:p,vector:[0.5,10.5]}\n{op:node,id:q,vector:[1.5,30.5]}\n",
		},
		"one id too many is refused": {
			in: Input{IDs: "ids", Format: asVectors}, files: []string{"data", vectors, "ids", "name\np\nq\n"},
			want: "error: --ids has 3 ids, but there are 2 rows; if its first line is a header",
		},
		"labels describe rows without ids": {
			in: Input{Nodes: []string{"labels"}, Format: asVectors}, files: []string{"data", vectors, "labels", "cat\ndog\n"},
			want: "{op:node,id:1,attrs:{label:dog},vector:[1.5,30.5]}\n",
		},
		"columns get one scale": {
			in: Input{Format: format.Options{Vectors: true, Standardize: true}}, files: []string{"data", vectors},
			want: "{op:node,id:0,vector:[-1,-1]}\n{op:node,id:1,vector:[1,1]}\n",
		},
		"an empty file replaces nothing": {
			opt: Options{Replace: true}, files: []string{"data", "source,target\n"}, want: "error: the input is empty",
		},
	} {
		t.Run(name, func(t *testing.T) {
			if got := preview(t, c.in, c.opt, c.files...); !strings.Contains(got, c.want) {
				t.Errorf("got\n%s\nwant\n%s", got, c.want)
			}
		})
	}
}
