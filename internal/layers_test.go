// Package internal has the test of how the project's packages import each other.
package internal

import (
	"go/build"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/embedd/embedd/"

// layers lists the folders from the bottom up. A package belongs to the nearest listed folder around it. It may
// import from that folder and from the rows before its own, and so not from another folder in its row.
var layers = []string{
	"internal/base/huge",
	"internal/base internal/device internal/kernel internal/num/par",
	"graph internal/vectors/segment",
	"internal/num",
	"api internal/journal solver store",
	"incremental internal/base/access internal/clusters internal/nodes internal/page internal/space/event internal/text internal/trends",
	"client internal/base/health internal/mapping internal/space/parcel internal/vectors snapshot",
	"configs internal/files/format internal/layout stream",
	"internal/capacity internal/space",
	"internal/engine internal/query internal/solve",
	"internal/demo internal/files internal/ingest internal/team internal/upkeep livemap",
	"internal/resolve",
	"internal/service",
	"internal/httpapi",
	"internal/daemon internal/testkit",
	"bench cmd",
}

// layerOf returns the listed folder of a package, and its row; that is −1 if there is none.
func layerOf(pkg string) (folder string, row int) {
	for folder = pkg; folder != "."; folder = path.Dir(folder) {
		if row = slices.IndexFunc(layers, func(row string) bool { return slices.Contains(strings.Fields(row), folder) }); row >= 0 {
			return folder, row
		}
	}
	return "", -1
}

func TestImportsPointOneWay(t *testing.T) {
	err := fs.WalkDir(os.DirFS(".."), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() || name == "." {
			return err
		}
		if strings.HasPrefix(entry.Name(), ".") || entry.Name() == "testdata" {
			return fs.SkipDir
		}
		pkg, _ := build.ImportDir("../"+name, 0) // a folder without code has no imports
		own, row := layerOf(name)
		if row < 0 && len(pkg.GoFiles) > 0 {
			t.Errorf("%s has no place in the table of layers", name)
		}
		for _, imported := range pkg.Imports {
			imported, ours := strings.CutPrefix(imported, module)
			if other, otherRow := layerOf(imported); ours && other != own && otherRow >= row {
				t.Errorf("%s imports %s, which is not below it", name, imported)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
