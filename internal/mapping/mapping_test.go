package mapping

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/embedd/embedd/internal/space/event"
)

// The templates, messages and events here have ' for ".
func quoted(text string) string { return strings.ReplaceAll(text, "'", `"`) }

func apply(template, times, message string) (string, error) {
	m, err := New([]json.RawMessage{json.RawMessage(quoted(template))}, times)
	if err != nil {
		return "", err
	}
	out, err := m.Append(nil, quoted(message), 1000)
	return strings.ReplaceAll(strings.TrimSpace(string(out)), `"`, "'"), err
}

const order = `{'op':'edge','add':'{items.#.n}','source':'c:{who}','target':'{items.#.sku}'}`

const filtered = `{'op':'edge','source':'{items.#(n>1)#.sku}','target':'{items.#(n>1)#.to}'}`

func TestAMessageGivesItsEvents(t *testing.T) {
	for _, c := range []struct{ template, message, want string }{
		{order, `{'who':7,'items':[{'sku':'a','n':2},{'sku':12345678901234567890,'n':0.5}]}`,
			`{'op':'edge','source':'c:7','target':'a','add':2}` + "\n" + `{'op':'edge','source':'c:7','target':12345678901234567890,'add':0.5}`},
		{order, `{'who':7,'items':[]}`, ``},
		{order, `{'who':70.0,'items':[{'sku':10.00,'n':2.0}]}`, `{'op':'edge','source':'c:70','target':10,'add':2.0}`},
		{order, `{'who':7.50,'items':[{'sku':'1.0','n':1}]}`, `{'op':'edge','source':'c:7.50','target':'1.0','add':1}`},
		{order, "\ufeff{\r\n 'who': 'x\\',\\'op\\':é\\n',\r\n 'items': [{'sku':'a','n':1}]\r\n}\n", `{'op':'edge','source':'c:x\',\'op\':é\n','target':'a','add':1}`},
		{`{'op':'node','id':'{#.id}'}`, `[{'id':1},{'id':2}]`, "{'op':'node','id':1}\n{'op':'node','id':2}"},
		{`{'op':'edge','source':'{u}','target':'{a.#.b.#.c}'}`, `{'u':0,'a':[{'b':[{'c':1}]},{'b':[{'c':[2]}]}]}`,
			"{'op':'edge','source':0,'target':1}\n{'op':'edge','source':0,'target':2}"},
		{`{'op':'node','id':'{items.#(n>1)#.sku}'}`, `{'items':[{'sku':'a','n':1},{'sku':'b','n':2}]}`, `{'op':'node','id':'b'}`},
		{`{'op':'node','id':'{id}','vector':'{v}','attrs':{'tags':'{tags}','skus':'{items.#.sku}','count':'{items.#}','gone':'{no}','kind':'a {{b}}','n':1}}`,
			"{'id':1,'v':[1,\n2],'tags':['x','y'],'items':[{'sku':'a'}],'no':null}",
			`{'op':'node','id':1,'vector':[1, 2],'attrs':{'tags':['x','y'],'skus':['a'],'count':1,'gone':null,'kind':'a {b}','n':1}}`},
		{`{'op':'node','id':'{d.#.id}','vector':'{d.#.v}','attrs':{'tags':'{tags}','name':'n{d.#.id}'}}`, `{'d':[{'id':1,'v':[1]},{'id':2,'v':[2]}],'tags':[3,4]}`,
			"{'op':'node','id':1,'vector':[1],'attrs':{'tags':[3,4],'name':'n1'}}\n{'op':'node','id':2,'vector':[2],'attrs':{'tags':[3,4],'name':'n2'}}"},
		{`{'op':'node','id':'{ids}','vector':'{vs}'}`, `{'ids':[1,2],'vs':[[1,2],[3,4]]}`, "{'op':'node','id':1,'vector':[1,2]}\n{'op':'node','id':2,'vector':[3,4]}"},
		{`{'op':'node','id':'{id}','attrs':'{meta}','pin':['{x}',0]}`, `{'id':1,'meta':{'a':1},'x':3}`, `{'op':'node','id':1,'attrs':{'a':1},'pin':[3,0]}`},
		{`{'op':'node','id':'{d.#.id}','optional':true}`, `{'d':[{},{'id':2},{'id':null}]}`, `{'op':'node','id':2}`},
		{filtered, `{'items':[{'n':2,'sku':'a','to':'x'},{'n':1},{'n':3,'sku':'b','to':'y'}]}`, "{'op':'edge','source':'a','target':'x'}\n{'op':'edge','source':'b','target':'y'}"},
		{filtered, `{'items':[{'n':1},{}]}`, ``},
		{filtered, `{'items':[]}`, ``},
		{strings.Replace(filtered, "}'}", "}','optional':true}", 1), `{'items':[{'n':2,'sku':'a'},{'n':2,'to':'x'},{'n':2,'sku':'b','to':'y'}]}`, `{'op':'edge','source':'b','target':'y'}`},
		{`{'op':'node','id':'{#(k==\'a.b|)#\')#.x\\.y}'}`, `[{'k':'a.b|)#','x.y':1},{'k':'c'}]`, `{'op':'node','id':1}`},
		{`{'op':'node','id':'{d.#(gift==~true)#.id}'}`, `{'d':[{'id':1}]}`, ``},
		{`{'op':'node','id':'{d.#.id|@reverse|0}','attrs':{'n':'{d.#(id>1)#|#}'}}`, `{'d':[{'id':1},{'id':2}]}`, `{'op':'node','id':2,'attrs':{'n':1}}`},
		{`{'op':'delete_node','id':'{gone}','optional':true}`, `{}`, ``},
	} {
		if got, err := apply(c.template, "", c.message); got != c.want || err != nil {
			t.Errorf("%s makes of %s\n%s, %v; want\n%s", c.template, c.message, got, err, c.want)
		}
	}
}

func TestTimesAreReadInTheirFormat(t *testing.T) {
	for format, given := range map[string]string{
		"": `'2023-11-14T23:13:20.5+01:00'`, "unix": `'1700000000.5'`, "unix-ms": "1700000000500", "unix-ns": "1700000000500000000",
		"02.01.2006 15:04:05": `'14.11.2023 22:13:20.5'`, "mdy": `'11/14/23 10:13:20.5 PM'`,
	} {
		var e event.Event
		text, err := apply(`{'op':'node','id':1,'time':'{at}'}`, format, `{'at':`+given+`}`)
		if err != nil || e.Parse(event.One(quoted(text))) != nil || e.Time != 1_700_000_000_500_000 {
			t.Errorf("%s as %q gives %s, %v", given, format, text, err)
		}
	}
}

func TestADateThatStatesItselfNeedsNoFormat(t *testing.T) {
	for _, at := range []string{"Tue Nov 14 16:00:00 +0000 2023", "Tue, 14 Nov 2023 08:00:00 -0800 (PST)", "2023-11-14 16:00:00 UTC", "202311141600"} {
		if got, err := apply(`{'op':'node','id':1,'time':'{at}'}`, "", `{'at':'`+at+`'}`); got != `{'op':'node','id':1,'time':'2023-11-14T16:00:00Z'}` {
			t.Errorf("%s gives %s, %v", at, got, err)
		}
	}
}

func TestATimeOfSeveralFieldsIsReadInItsFormat(t *testing.T) {
	got, err := apply(`{'op':'node','id':1,'time':'{day} {clock} -0600','weight':2}`, "2.1.2006 15:04 MST -0700", `{'day':'14.11.2023','clock':'10:00 CST'}`)
	if got != `{'op':'node','id':1,'time':'2023-11-14T16:00:00Z','weight':2}` {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for _, c := range []struct{ template, message, want string }{
		{order, `{'items':[{'sku':'a','n':2}]}`, `the path "who" is missing`},
		{order, `{'who':null,'items':[{'sku':'a','n':2}]}`, `the path "who" is null`},
		{order, `{'who':'','items':[{'sku':'a','n':2}]}`, `the path "who" is empty`},
		{order, `{'who':{},'items':[{'sku':'a','n':2}]}`, `cannot be part of a text`},
		{order, `{'who':1,'items':[{'sku':'a','n':2},{'n':1},{'sku':'c'}]}`, `"items.#.sku", at items.1.sku, is missing`},
		{order, `{'who':1}`, `"items.#.sku", at items, is missing`},
		{order, `{'who':[1,2],'items':[{'sku':'a','n':2}]}`, `"who" gives 2 values and "items.#.sku" gives 1`},
		{filtered, `{'items':[{'n':1},{'n':2,'sku':'a'},{'n':2,'to':'x'}]}`, `at items.#(n>1)#|0.to, is missing`},
		{filtered, `{'items':[{'m':2,'sku':'a','to':'x'}]}`, `at items.#(n), is missing`},
		{`{'op':'node','id':'{d.#.a\\.b}'}`, `{'d':[{'a.b':1},{}]}`, `at d.1.a\.b, is missing`},
		{`{'op':'node','id':'{d.#.id|@reverse}','optional':true}`, `{'d':[{'id':1},{}]}`, `at d.1.id, is missing`},
		{`{'op':'edge','source':'{o.#.who}','target':'{o.#.skus}'}`, `{'o':[{'who':1,'skus':['a','b']},{'who':2,'skus':[]}]}`, `cannot go side by side`},
		{`{'op':'node','id':'{who}'}`, `{'who':{'card':1}}`, `gives an object, which "id" cannot take`},
		{order, `{'who':1,`, `not JSON`},
		{order, strings.Repeat("[", 1_000_000), `not JSON`},
		{`{'op':'node','id':'{a}'}`, `{'a':[` + strings.Repeat("1,", 999) + `1]}`, `more than 1000 bytes`},
		{`{'op':'node','id':1,'time':'{at}'}`, `{'at':1700000000000}`, `time_format can say how it is written, such as unix-ms`},
		{`{'op':'node','id':1,'time':'{at}'}`, `{'at':'01/02/2026 03:04'}`, `may have the day or the month first; the source's time_format`},
		{`{'op':'node','id':1,'time':'{at}'}`, `{'at':'13/02/2026 03:04'}`, `time_format`},
		{`{'op':'node','id':1,'time':'{at}'}`, `{'at':20260102}`, `ymd or unix`},
		{`{'op':'drop'}`, `{}`, `"op" must be one of node, edge`},
		{`{'op':'edge','source':'{a}'}`, `{}`, `needs the field "target"`},
		{`{'op':'edge','source':'{a}','target':'{b}','wieght':'{c}'}`, `{}`, `"weight"`},
		{`{'op':'edge','source':'{a}','target':'{b}','add':'one'}`, `{}`, `"add": "one" is not a number`},
		{`{'op':'node','id':'{a'}`, `{}`, `a brace without a path`},
	} {
		if got, err := apply(c.template, "", c.message); got != "" || err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s makes of %.80s: %s, %v; want %s", c.template, c.message, got, err, c.want)
		}
	}
}

// Whatever a message holds, it cannot add a line or a field to its events.
func FuzzAMessageStaysData(f *testing.F) {
	f.Add(quoted(`{'who':'a\\','items':[{'sku':'\n@1 2 x','n':{'a':` + "\n" + `1}}]}`))
	m, _ := New([]json.RawMessage{json.RawMessage(quoted(order))}, "")
	f.Fuzz(func(t *testing.T, message string) {
		out, _ := m.Append(nil, message, 1<<20)
		for line := range strings.Lines(string(out)) {
			var fields map[string]json.RawMessage
			if err := json.Unmarshal([]byte(line), &fields); err != nil || len(fields) != 4 {
				t.Errorf("got %s: %v", line, err)
			}
		}
	})
}
