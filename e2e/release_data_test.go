package e2e

// These tests hold that what a release stored opens, whole, in this daemon. The
// release itself, on a copy of the same files, gives the expected answers.

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/embedd/embedd/api"
)

func copyOf(t *testing.T, folder string) string {
	t.Helper()
	copied := filepath.Join(t.TempDir(), "copy")
	check(t, os.CopyFS(copied, os.DirFS(folder)))
	return copied
}

// serveFolder is serve on a given data folder.
func serveFolder(t *testing.T, data string, args ...string) *deployment {
	t.Helper()
	d := &deployment{t: t, data: data, args: args}
	d.start()
	return d
}

func TestAReleasesDataFolderAndBackupOpen(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		limits := config(t, historyConfig)
		old := r.serve(t, t.TempDir(), limits)
		old.writeEarlyHistory()
		old.writeLateHistory()
		want := old.answers()
		backup := r.run(t, "", "backup", "-", "--server", old.NATS).expect(t, 0).stdout
		old.Kill()
		published := r.serve(t, copyOf(t, old.data), limits).published()

		t.Run("data folder", func(t *testing.T) {
			d := serveFolder(t, old.data, limits)
			d.expectAnswers(want)
			d.crash()
			d.expectAnswers(want)
			d.expectWholeSnapshot()
			d.expectPublished(published)
		})
		t.Run("backup", func(t *testing.T) {
			data := t.TempDir()
			run(t, backup, "restore", "-", "--data", data).expect(t, 0, "epoch 2")
			// A restore raises the epoch, and refusals are places in the old log.
			want.forget("epoch")
			want.forgetRefusals()
			d := serveFolder(t, data, limits)
			d.expectAnswers(want)
			d.expectWholeSnapshot()
			d.sendAndSolve("vectors", vectorNodes(48, 50)...)
		})
	})
}

// remains is what a killed release left on an outside server, and what the release
// makes of it.
type remains struct {
	data, log string      // the folders of the daemon and of the server
	end       api.Request // waits for the last message, which is not applied
	answers   answers
	published []string
}

// leaveRemains kills the release's daemon, and publishes more behind its back.
func leaveRemains(r release, old *deployment, server *outside) remains {
	t := old.t
	old.Kill()
	left := remains{data: old.data, log: server.folder, end: old.writeUnappliedHistory()}
	server.Stop()
	server.Server = nil

	reference := r.serve(t, copyOf(t, left.data), left.serveLog(t), config(t, historyConfig))
	reference.awaitSpaces(left.end)
	left.answers = reference.answers()
	left.answers.forgetPlacements()
	left.published = reference.published()
	reference.Kill()
	return left
}

// serveLog starts a server on a copy of the log, and returns the flag that names it.
func (left remains) serveLog(t *testing.T) string {
	log := copyOf(t, left.log)
	server := newOutside(t)
	server.folder = log
	return server.start().flag()
}

// expectToOpen starts this daemon on a data folder and the release's log.
func (left remains) expectToOpen(t *testing.T, data string) {
	d := serveFolder(t, data, left.serveLog(t), config(t, historyConfig))
	d.awaitSpaces(left.end)
	d.expectAnswers(left.answers)
	d.expectWholeSnapshot()
	d.expectPublished(left.published)
}

func TestAReleasesLogIsApplied(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		server := newOutside(t).start()
		old := r.serve(t, t.TempDir(), server.flag(), config(t, historyConfig))
		old.writeEarlyHistory()
		old.writeLateHistory()
		left := leaveRemains(r, old, server)

		t.Run("to its data folder", func(t *testing.T) { left.expectToOpen(t, left.data) })
		t.Run("to an empty folder", func(t *testing.T) { left.expectToOpen(t, t.TempDir()) })
	})
}

func TestAReleasesCheckpointAndLogRebuildAnEmptyFolder(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		server := newOutside(t).start()
		old := r.serve(t, t.TempDir(), server.flag(), config(t, historyConfig+"checkpoint: {every: 100ms}\nretry_window: 200ms"))
		old.writeEarlyHistory()
		eventually(t, "the log is trimmed", func() bool {
			return must(old.js.Stream(t.Context(), "EMBEDD_EVENTS")).CachedInfo().State.Msgs == 0
		})
		check(t, old.Stop())
		old = r.serve(t, old.data, server.flag(), config(t, historyConfig))
		old.writeLateHistory()
		left := leaveRemains(r, old, server)

		left.expectToOpen(t, t.TempDir())
	})
}
