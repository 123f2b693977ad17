package e2e

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/modelserver"
)

var ticketTopics = []string{"my bank card was declined", "the parcel has not arrived", "how do i reset the password"}

// ticketFile returns a table without ids, with a ticket for each hour from one day of March 2024 on, the newest first.
func ticketFile(day, count int) string {
	var file strings.Builder
	file.WriteString("created_at,body,topic,price,rating,votes\n")
	for k := count - 1; k >= 0; k-- {
		word := strings.Fields("again today please urgently yesterday twice somehow")[k%7]
		fmt.Fprintf(&file, "%s,\"%s,\n%s\",t%d,%d.5,%d,%d\n", time.Date(2024, 3, day, k, 0, 0, 0, time.UTC).Format(time.DateTime), ticketTopics[k%3], word, k%3, k*7%11, k%5, k%13)
	}
	return file.String()
}

func TestEmbedNamesTheTopicsOfTexts(t *testing.T) {
	t.Parallel()
	file := tempFile(t, "tickets.csv", ticketFile(1, 120)+"2024-03-09,,t9,1,1,1\n")
	o := run(t, "", "embed", file, "--text", "body", "--with", "time,cluster_name").expect(t, 0, "encoded 120 texts", `1 nodes have no vector for lack of a text, such as "120"`)
	rows := must(csv.NewReader(strings.NewReader(o.stdout)).ReadAll())
	topic, last := slices.Index(rows[0], "topic"), len(rows[0])-1
	for _, row := range rows[1:121] {
		own, name := ticketTopics[row[topic][1]-'0'], strings.Trim(strings.Fields(row[last] + " nameless")[0], ",")
		if !strings.Contains(own, name) {
			t.Fatalf("%q is in the cluster %q", own, row[last])
		}
	}
	if got := rows[120][last-1]; got != "2024-03-01T00:00:00Z" {
		t.Errorf("the oldest ticket has the time %q", got)
	}
	run(t, "", "embed", file, "--text", "body", "--format", "svg").expect(t, 0, ">cluster<")
	run(t, "", "embed", file, "--text", "bdoy").expect(t, 2, `"created_at" "body" "topic"`, "--text body")
	run(t, `{"body":"x"}`, "embed", "-", "--text", "bdoy").expect(t, 1, `the columns are ["body"]`)
	run(t, "", "embed", file, "--text", "body", "--encoder", "mine").expect(t, 2, "needs --config")
	run(t, "a,b\nb,c\n", "embed", "-", "--text", "bio", "--nodes", tempFile(t, "n.csv", "id,bio\na,writes go\nb,writes c\n")).expect(t, 0, "3 nodes and 2 edges with their vectors")
}

func TestLoadOfTexts(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	first, second := tempFile(t, "a.csv", ticketFile(1, 72)), tempFile(t, "b.csv", ticketFile(4, 48))
	d.cli("", "load", first, "--text", "body", "--encoder", "mine").expect(t, 1, "mine")
	d.cli("", "load", first, "--text", "body").expect(t, 0, "has 72 nodes", "are encoded")
	d.cli("", "load", second).expect(t, 0, "has 120 nodes")
	d.cli(ticketFile(1, 72), "load", "-").expect(t, 0, "has 120 nodes")
	d.cli("message\nsomething else\n", "load", "-", "--text", "message").expect(t, 1, "would lose their vectors")
	d.solve(api.Request{})
	trends := must(d.Trends(t.Context(), api.TrendsRequest{Every: api.Duration(24 * time.Hour)}))
	if !slices.Equal(trends.Total, []int{24, 24, 24, 24, 24}) || trends.Starts[0].Day() != 1 || len(trends.Clusters) < 3 {
		t.Errorf("the trends are %+v", trends)
	}
	d.cli("", "near", "--text", "declined card", "-k", "1").expect(t, 0, `"topic":"t0"`)
	if svg := d.cli("", "plot", "-o", "-", "--format", "svg").expect(t, 0, "<svg").stdout; strings.Contains(svg, d.nodes(api.Request{})[0].ID) {
		t.Error("the picture has the texts' ids as labels")
	}
	d.cli("", "project", "--text", "declined card").expect(t, 0, "cluster ")
	d.cli("zebra "+strings.Repeat("and so on ", 10_000), "load", "-", "--text", "body").expect(t, 0, "too long for a node", "has 121 nodes")
}

func TestLoadAsksAboutTextsThatDescribeNothing(t *testing.T) {
	t.Parallel()
	const people = "id,bio\na,she works on the storage\nb,he keeps the pager quiet\n"
	d, file := serve(t, manual(t)), tempFile(t, "people.csv", people)
	d.cli("", "load", file).expect(t, 2, "embedd load "+file, "--text bio")
	d.cli(people, "load", "-").expect(t, 2, "--text bio")
	d.cli(`{"id":"a","bio":"she works on the storage"}`, "load", "-").expect(t, 2, "--text bio")
	d.cli(`{"id":"a","bio":"she works on the storage"}`, "load", "-", "--text", "boi").expect(t, 1, `the columns are ["bio"]`)
	d.cli("", "status").expect(t, 1)
	d.cli("", "load", "--nodes", file, "--space", "described").expect(t, 0, "has 2 nodes")
	d.cli("a,c\n", "load", "-", file, "--space", "both").expect(t, 0, "has 3 nodes")
	d.cli("a,c\n", "load", "-").expect(t, 0)
	d.cli("", "load", file).expect(t, 0, "has 3 nodes")
}

func TestFilesThroughAnOutsideEncoder(t *testing.T) {
	t.Parallel()
	habits := modelserver.Habits{MostBytes: 100, TooLong: http.StatusBadRequest}
	server := modelserver.Start(t, habits)
	encoders := config(t, fmt.Sprintf("encoders: {own: {url: %q, model: tiny}}", server.URL))
	file := tempFile(t, "t.csv", ticketFile(1, 60)+"2024-03-09,"+strings.Repeat("long ", 50)+",t9,1,1,1\n")
	run(t, "", "embed", file, "--text", "body", "--encoder", "other", encoders).expect(t, 1, "own")
	run(t, "", "embed", file, "--text", "body", "--encoder", "own", encoders).expect(t, 0, "encoded 60 texts", `the node "60" has no vector, since the encoder refused`)
	if _, encoded := server.Counts(); encoded[ticketTopics[0]+",\nagain"] != 1 {
		t.Errorf("repeated texts were sent so often: %v", encoded)
	}
	run(t, `{"op":"node","id":"a","attrs":{"body":"a text"}}`, "embed", "-", "--text", "body", "--encoder", "own", encoders).expect(t, 0, "encoded 1 texts")

	d := serve(t, encoders)
	server.Set(modelserver.Habits{Intercept: modelserver.Failing(http.StatusServiceUnavailable, "still loading")})
	load := exec.CommandContext(t.Context(), binary, "load", file, "--text", "body", "--encoder", "own", "--server", d.NATS)
	lines, told := bufio.NewScanner(must(load.StderrPipe())), ""
	check(t, load.Start())
	for lines.Scan() {
		if told += lines.Text() + "\n"; strings.Contains(lines.Text(), "still loading") {
			server.Set(habits)
		}
	}
	_ = load.Wait() // its status is checked
	outcome{stderr: told, status: load.ProcessState.ExitCode()}.expect(t, 1, "waiting for 61 vectors", `the node "60-`, "the encoder refused 1 of the texts")
	if status := d.status(api.Request{}); status.Nodes != 61 || status.Encoding != 0 {
		t.Errorf("after the load the status is %+v", status)
	}
}

func TestAnEndHasTheTimeOfItsEarliestRow(t *testing.T) {
	t.Parallel()
	file := tempFile(t, "calls.csv", "source,target,time\na,b,2024-03-01\nb,a,2024-03-05\nb,c,2024-03-03\n")
	d := serve(t, manual(t))
	d.cli("", "load", file).expect(t, 0)
	for _, o := range []outcome{d.cli("", "export", "--with", "time"), run(t, "", "embed", file, "--with", "time")} {
		if strings.Count(o.stdout, "2024-03-01T") != 2 || strings.Count(o.stdout, "2024-03-03T") != 1 {
			t.Errorf("the map is\n%s%s", o.stdout, o.stderr)
		}
	}
}

func TestASourceFeedsTexts(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, `sources: [{name: tickets, subject: support.tickets, events: [{op: node, id: "{id}", attrs: {body: "{message.text}"}, time: "{created_at}"}]}]`))
	for k, topic := range ticketTopics {
		if k == 1 {
			d.cli("", "configure", "text=body").expect(t, 0)
		}
		eventually(t, "the source has its stream", func() bool {
			_, err := d.js.Publish(t.Context(), "support.tickets", fmt.Appendf(nil, `{"id":%d,"message":{"text":%q},"created_at":"2024-03-01"}`, k, topic))
			return err == nil
		})
	}
	for k, word := range []string{"card", "parcel", "password"} {
		eventually(t, "the text is found", func() bool {
			reply, err := d.Near(t.Context(), api.NearRequest{Text: word, K: 1})
			return err == nil && len(reply.Nodes) == 1 && reply.Nodes[0].ID == fmt.Sprint(k)
		})
	}
}
