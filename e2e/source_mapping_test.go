package e2e

import (
	"os/exec"
	"strings"
	"testing"
)

func TestARefusalDoesNotQuoteASourcesMessage(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, shopSource))
	for _, message := range []string{
		`{"card":"secret","order":{}}`, `secret`,
		strings.Replace(order("tea"), `"customer":1`, `"customer":{"card":"secret"}`, 1),
		strings.Replace(order("tea"), `"tea"`, `{"card":"secret"}`, 1),
		strings.Replace(order("tea"), `"2020-01-02T03:04:05Z"`, `{"card":"secret"}`, 1),
	} {
		must(d.js.Publish(t.Context(), "shop.orders.eu", []byte(message)))
	}
	d.drained("shop")
	d.cli("", "rejected", "--space", "shop").expect(t, 0, `message 1 on "shop.orders.eu"`, `"order.items.#.sku"`, "message 5", `"order.at"`)
	if body := d.ask("GET", "shop/rejected"); strings.Contains(body, "secret") {
		t.Errorf("got %s", body)
	}
}

func TestFilteredListsStayInStep(t *testing.T) {
	t.Parallel()
	try := func(template, message string) outcome {
		return run(t, message, "load", "-", "--dry-run", "--source", "s", config(t, "sources: [{name: s, subject: s, events: ["+template+"]}]"))
	}
	const lists = `{op: edge, source: a, target: "{items.#(n>0)#.sku}", add: "{items.#(n>0)#.price}"}`
	const whole, gaps = `{"items":[{"n":0},{"n":1,"sku":"tea","price":2}]}`, `{"items":[{"n":1,"sku":"tea"},{"n":1,"price":9},{"n":1,"sku":"cup","price":3}]}`
	try(lists, whole).expect(t, 0, `"target":"tea","add":2`)
	try(lists, gaps).expect(t, 1, "at items.#(n>0)#|0.price, is missing")
	if got := try(strings.Replace(lists, "op:", "optional: true, op:", 1), gaps).expect(t, 0).stdout; got != `{"op":"edge","source":"a","target":"cup","add":3}`+"\n" {
		t.Errorf("got %s", got)
	}
	try(`{op: node, id: "{items.#(n>0)#.skew}"}`, whole).expect(t, 1, "skew, is missing")
	try(`{op: node, id: "{items.#(m>0)#.sku}"}`, whole).expect(t, 1, "at items.#(m), is missing")
}

func TestASourcesZonesDoNotDependOnTheHost(t *testing.T) {
	t.Parallel()
	mapping := config(t, `sources: [{name: s, subject: s, time_format: "2006-01-02 15:04 MST", events: [{op: node, id: a, time: "{at}"}]}]`)
	for _, host := range []string{"UTC", "America/Los_Angeles", "Asia/Shanghai"} {
		command := exec.CommandContext(t.Context(), binary, "load", "-", "--dry-run", "--source", "s", mapping)
		command.Env = append(command.Environ(), "TZ="+host)
		command.Stdin = strings.NewReader(`{"at":"2026-01-02 10:00 PST"}` + "\n" + `{"at":"2026-01-02 10:00 CST"}`)
		out, _ := command.CombinedOutput() // it fails for the second line
		outcome{stdout: string(out), status: command.ProcessState.ExitCode()}.expect(t, 1, `"2026-01-02T18:00:00Z"`, `the zone "CST" is ambiguous`)
	}
}
