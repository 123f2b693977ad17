package e2e

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/nextitem"
)

func TestAReportOnOrdersIsTheSameForAFileAndASpaceAndNewestFirst(t *testing.T) {
	var rows []string
	seen := map[[2]string]bool{}
	for k, e := range nextitem.Shop(4000) {
		if pair := [2]string{e.User, e.Item}; !seen[pair] {
			seen[pair] = true
			rows = append(rows, fmt.Sprintf("%s,%s,%s\n", e.User, e.Item, e.Time.Add(time.Duration(k)*time.Second).Format(time.RFC3339)))
		}
	}
	const header = "source,target,time\n"
	oldestFirst := tempFile(t, "old.csv", header+strings.Join(rows, ""))
	slices.Reverse(rows)
	newestFirst := tempFile(t, "new.csv", header+strings.Join(rows, ""))

	d := serve(t, manual(t))
	d.cli("", "load", newestFirst).expect(t, 0)
	d.cli("", "solve").expect(t, 0)
	d.cli("", "report").expect(t, 0, "for sources such as customer:", "for targets such as item:", "for recent popularity", "of the newest links")
	ofSpace := decode[api.Report](d.cli("", "report", "--json").expect(t, 0).stdout).Suggestions
	ofFile := decode[api.Report](d.cli("", "report", oldestFirst, "--json").expect(t, 0).stdout).Suggestions
	if !reflect.DeepEqual(ofSpace, ofFile) {
		t.Errorf("the space has %+v, and the file %+v", ofSpace, ofFile)
	}
}
