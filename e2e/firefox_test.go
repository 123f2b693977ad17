package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/websocket"
)

type object = map[string]any

// firefoxSettings keep it from talking to anyone but the page's daemon, whose address needs no lookup.
var firefoxSettings = object{
	"network.dns.disabled":                       true,
	"network.proxy.type":                         0,
	"network.captive-portal-service.enabled":     false,
	"network.connectivity-service.enabled":       false,
	"services.settings.server":                   "data:,#remote-settings-dummy/v1",
	"app.normandy.enabled":                       false,
	"app.update.disabledForTesting":              true,
	"extensions.update.enabled":                  false,
	"extensions.systemAddon.update.enabled":      false,
	"extensions.getAddons.cache.enabled":         false,
	"media.gmp-manager.updateEnabled":            false,
	"browser.safebrowsing.update.enabled":        false,
	"browser.region.network.url":                 "",
	"browser.newtabpage.enabled":                 false,
	"browser.topsites.contile.enabled":           false,
	"dom.push.connection.enabled":                false,
	"datareporting.healthreport.uploadEnabled":   false,
	"datareporting.policy.dataSubmissionEnabled": false,
	"datareporting.usage.uploadEnabled":          false,
	"toolkit.telemetry.enabled":                  false,

	"ui.prefersReducedMotion":                  1, // as atOnce
	"browser.download.folderList":              2, // the folder in browser.download.dir
	"browser.download.alwaysOpenPanel":         false,
	"dom.ipc.processPrelaunch.enabled":         false,
	"dom.ipc.processPriorityManager.enabled":   false,
	"browser.aboutwelcome.enabled":             false,
	"browser.startup.homepage_override.mstone": "ignore",
	"browser.shell.checkDefaultBrowser":        false,
}

// firefox is a headless one with a single tab. Unlike Chromium it is driven by WebDriver BiDi.
// A script error in it fails the test.
type firefox struct {
	t         *testing.T
	socket    *websocket.Conn
	calls     int
	tab       string
	downloads string // a folder
}

// startFirefox returns one with a page of 1200 by 800 pixels.
func startFirefox(t *testing.T) *firefox {
	t.Helper()
	path := program(t, "firefox-esr", "firefox")
	// Its helper processes may outlive it for a moment, which would upset the removal of a t.TempDir.
	profile := must(os.MkdirTemp(filepath.Dir(binary), "firefox-"))
	f := &firefox{t: t, downloads: t.TempDir()}
	settings := fmt.Appendf(nil, "user_pref(\"browser.download.dir\", %q);\n", f.downloads)
	for name, value := range firefoxSettings {
		settings = fmt.Appendf(settings, "user_pref(%q, %s);\n", name, must(json.Marshal(value)))
	}
	check(t, os.WriteFile(filepath.Join(profile, "user.js"), settings, 0o600))

	const origin = "http://e2e.test"
	process := exec.CommandContext(t.Context(), path, "--headless", "--no-remote", "--profile", profile,
		"--remote-debugging-port=0", "--remote-allow-origins="+origin, "about:blank")
	process.Env = append(os.Environ(), "HOME="+profile, "MOZ_CRASHREPORTER_DISABLE=1", "MOZ_REMOTE_SETTINGS_DEVTOOLS=1")
	check(t, process.Start())
	t.Cleanup(func() { _ = process.Wait() }) // the end of the test's context kills it

	var server struct {
		Host string `json:"ws_host"`
		Port int    `json:"ws_port"`
	}
	eventually(t, "Firefox listens", func() bool {
		text, err := os.ReadFile(filepath.Join(profile, "WebDriverBiDiServer.json"))
		return err == nil && json.Unmarshal(text, &server) == nil
	})
	f.socket = must(websocket.Dial(fmt.Sprintf("ws://%s:%d/session", server.Host, server.Port), "", origin))
	t.Cleanup(func() { f.socket.Close() })
	f.call("session.new", object{"capabilities": object{}})
	f.call("session.subscribe", object{"events": []string{"log.entryAdded"}})
	f.tab = decode[struct{ Context string }](f.call("browsingContext.create", object{"type": "tab"})).Context
	f.call("browsingContext.setViewport", object{"context": f.tab, "viewport": object{"width": 1200, "height": 800}})
	return f
}

// call sends a command, and returns its result as JSON.
func (f *firefox) call(method string, params object) string {
	f.t.Helper()
	f.calls++
	check(f.t, f.socket.SetDeadline(time.Now().Add(2*time.Minute)))
	check(f.t, websocket.JSON.Send(f.socket, object{"id": f.calls, "method": method, "params": params}))
	for {
		var message struct {
			ID             int
			Error, Message string
			Result         json.RawMessage
			Params         struct{ Type, Level, Text string } // of an entry in the log
		}
		check(f.t, websocket.JSON.Receive(f.socket, &message))
		switch {
		case message.Error != "":
			f.t.Fatalf("%s: %s: %s", method, message.Error, message.Message)
		case message.ID == f.calls:
			return string(message.Result)
		case message.Params.Type == "javascript" && message.Params.Level == "error":
			f.t.Errorf("the page threw: %s", message.Params.Text)
		}
	}
}

// open loads a page anew, even if only the fragment of its address differs.
func (f *firefox) open(url string) {
	f.t.Helper()
	for _, url := range []string{"about:blank", url} {
		f.call("browsingContext.navigate", object{"context": f.tab, "url": url, "wait": "complete"})
	}
}

// evaluate returns the awaited value of an expression, as JSON.
func (f *firefox) evaluate(expression string) string {
	f.t.Helper()
	reply := decode[struct {
		Result           struct{ Value string }
		ExceptionDetails *struct{ Text string }
	}](f.call("script.evaluate", object{
		"expression": "Promise.resolve(" + expression + ").then((value) => JSON.stringify(value ?? null))", "target": object{"context": f.tab}, "awaitPromise": true,
	}))
	if reply.ExceptionDetails != nil {
		f.t.Fatalf("%s threw: %s", expression, reply.ExceptionDetails.Text)
	}
	return reply.Result.Value
}

func (f *firefox) perform(device string, actions []object) {
	f.t.Helper()
	f.call("input.performActions", object{"context": f.tab, "actions": []object{{"type": device, "id": device, "actions": actions}}})
}

// drag is that of browser.
func (f *firefox) drag(path []spot) {
	f.t.Helper()
	var actions []object
	for k, at := range path {
		if actions = append(actions, object{"type": "pointerMove", "x": int(at.X), "y": int(at.Y)}); k == 0 {
			actions = append(actions, object{"type": "pointerDown", "button": 0})
		}
	}
	f.perform("pointer", append(actions, object{"type": "pointerUp", "button": 0}))
}

// write types a text, in which \n is Enter.
func (f *firefox) write(text string) {
	f.t.Helper()
	var actions []object
	for _, key := range strings.ReplaceAll(text, "\n", "\uE007") {
		actions = append(actions, object{"type": "keyDown", "value": string(key)}, object{"type": "keyUp", "value": string(key)})
	}
	f.perform("key", actions)
}

func (f *firefox) screenshot() image.Image {
	f.t.Helper()
	shot := decode[struct{ Data []byte }](f.call("browsingContext.captureScreenshot", object{"context": f.tab}))
	return must(png.Decode(bytes.NewReader(shot.Data)))
}
