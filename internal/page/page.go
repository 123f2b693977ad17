// Package page is the map in the browser: its files, the binary frames that feed
// it, and the same page as one file that needs no daemon.
package page

import (
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html"
	"io"
	"io/fs"
	"net/http"
	"regexp"
	"strconv"
	"strings"
)

//go:embed static/*.js static/*.css static/*.html
var files embed.FS

// Handler serves the page at /, and its parts by the path value "file".
func Handler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := cmp.Or(r.PathValue("file"), "index.html")
		if strings.HasSuffix(name, ".js") { // Windows may know it as plain text
			w.Header().Set("Content-Type", "text/javascript; charset=utf-8")
		}
		w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'")
		w.Header().Set("Cache-Control", "no-cache")
		http.ServeFileFS(w, r, files, "static/"+name)
	})
}

func file(name string) string {
	text, err := files.ReadFile("static/" + name)
	if err != nil {
		panic(err) // it is embedded
	}
	return string(text)
}

var relativeImport = regexp.MustCompile(`from "\./(\w+\.js)"`)

// importMap carries the modules within the page. They then have no address for a
// relative import to start from, so they find each other by name.
func importMap() (string, error) {
	names, err := fs.Glob(files, "static/*.js")
	if err != nil {
		return "", err
	}
	modules := map[string]string{}
	for _, name := range names {
		name = strings.TrimPrefix(name, "static/")
		code := relativeImport.ReplaceAllString(file(name), `from "$1"`)
		modules[name] = "data:text/javascript;base64," + base64.StdEncoding.EncodeToString([]byte(code))
	}
	text, err := json.Marshal(map[string]any{"imports": modules})
	return string(text), err
}

func allow(inline string) string {
	sum := sha256.Sum256([]byte(inline))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// Saved is a map to put in a page of its own.
type Saved struct {
	Name   string
	Color  string // what to colour by at first; may be empty
	Label  string // "id", "none", "attrs." and the key of what names a node, or empty
	Edges  *bool  // whether to draw them at first; nil leaves that to their number
	Frames []interface{ Write(io.Writer) error }
}

// Write writes the page as one file.
func (s Saved) Write(w io.Writer) error {
	imports, err := importMap()
	if err != nil {
		return err
	}
	const start = `import "main.js";`
	style := file("style.css") + file("draw.css") + file("lens.css")
	policy := fmt.Sprintf("default-src 'none'; img-src data:; style-src %s; script-src data: %s %s", allow(style), allow(imports), allow(start))
	top, bottom, _ := strings.Cut(strings.NewReplacer(
		`<link rel="stylesheet" href="page/style.css">`, `<meta http-equiv="Content-Security-Policy" content="`+policy+`"><style>`+style+`</style>`,
		`<link rel="stylesheet" href="page/draw.css">`, "",
		`<link rel="stylesheet" href="page/lens.css">`, "",
		`<script type="module" src="page/main.js"></script>`, `<script type="importmap">`+imports+`</script><script type="module">`+start+`</script>`,
	).Replace(file("index.html")), "</body>")
	edges := ""
	if s.Edges != nil {
		edges = strconv.FormatBool(*s.Edges)
	}
	_, err = fmt.Fprintf(w, `%s<script id="saved" type="%s" data-name="%s" data-color="%s" data-label="%s" data-edges="%s">`,
		top, MediaType, html.EscapeString(s.Name), html.EscapeString(s.Color), html.EscapeString(s.Label), edges)
	encoder := base64.NewEncoder(base64.StdEncoding, w)
	for k := 0; k < len(s.Frames) && err == nil; k++ {
		err = s.Frames[k].Write(encoder)
	}
	if err = cmp.Or(err, encoder.Close()); err == nil {
		_, err = fmt.Fprint(w, "</script></body>", bottom)
	}
	return err
}
