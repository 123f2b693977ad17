//go:build unix

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/internal/testkit/testbed"
)

// TestTheManual checks the links of each page, and follows its blocks in order, as a reader would.
// A guide starts in an empty folder. Any other page starts among the files of writeSamples, with
// a daemon whose space default has edges.csv and nodes.csv.
//
//	sh, bash   is run; see walkthrough.typeIn
//	python     is run; a page's blocks are one program
//	go, js     is run as a whole program
//	yaml       must be a valid config
//	json       must parse, and an empty space must accept it if it holds events
//	text       must be in what the block before has printed, piece by piece; line ends and … divide the pieces
//
// A block without a language is no example. The line before a block can change what is done with it:
//
//	… as `NAME`:          it is saved under that name
//	<!-- fails -->        it must fail
//	<!-- needs WHAT -->   it is not run, but embedd must know its commands and flags
func TestTheManual(t *testing.T) {
	t.Parallel()
	for _, pattern := range []string{"docs/guides/*.md", "docs/*.md", "*.md"} {
		for _, path := range must(filepath.Glob(filepath.Join(testbed.Root(), pattern))) {
			name, guide := strings.TrimSuffix(filepath.Base(path), ".md"), strings.Contains(pattern, "guides")
			if guide {
				name = "guide-" + name
			}
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				prose, blocks := readPage(path)
				checkLinks(t, path, prose)
				if guide && !slices.ContainsFunc(blocks, func(b codeBlock) bool { return b.language == "text" }) {
					t.Error("the guide shows no result")
				}
				if len(blocks) == 0 {
					return
				}
				w := newWalkthrough(t)
				if !guide {
					w.startWithSamples()
				}
				for _, b := range blocks {
					t.Logf("%s:%d", filepath.Base(path), b.line)
					w.follow(b)
				}
			})
		}
	}
}

// codeBlock is a fenced block. Its lead is the paragraph before it.
type codeBlock struct {
	line                 int
	lead, language, text string
}

var fenced = regexp.MustCompile("(?ms)^( *)```(\\w*)\n(.*?)^ *```$")

// readPage returns a page without its fenced blocks, and those of them that have a language.
func readPage(path string) (prose string, blocks []codeBlock) {
	page := string(must(os.ReadFile(path)))
	for _, at := range fenced.FindAllStringSubmatchIndex(page, -1) {
		before, indent, language, text := page[:at[0]], page[at[2]:at[3]], page[at[4]:at[5]], page[at[6]:at[7]]
		paragraphs := strings.Split(strings.TrimSpace(before), "\n\n")
		if language != "" {
			text = strings.ReplaceAll("\n"+text, "\n"+indent, "\n")[1:]
			blocks = append(blocks, codeBlock{1 + strings.Count(before, "\n"), paragraphs[len(paragraphs)-1], language, text})
		}
	}
	return fenced.ReplaceAllString(page, ""), blocks
}

var (
	relativeLink = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading      = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInAnchors = regexp.MustCompile(`[^\pL\pN_ -]`)
)

// checkLinks follows the links within the project. Anchors are made of headings as on GitHub.
func checkLinks(t *testing.T, path, prose string) {
	for _, link := range relativeLink.FindAllStringSubmatch(prose, -1) {
		target, anchor := path, link[2]
		if link[1] != "" {
			target = filepath.Join(filepath.Dir(path), link[1])
		}
		if _, err := os.Stat(target); err != nil {
			t.Errorf("the link to %s leads nowhere", link[1])
		} else if anchor != "" && !slices.Contains(anchors(target), anchor) {
			t.Errorf("the link to %s#%s leads nowhere; that page has %v", link[1], anchor, anchors(target))
		}
	}
}

func anchors(path string) (all []string) {
	prose, _ := readPage(path)
	for _, title := range heading.FindAllStringSubmatch(prose, -1) {
		all = append(all, strings.ReplaceAll(notInAnchors.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-"))
	}
	return all
}
