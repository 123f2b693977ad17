package knn

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/device/devicetest"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// deviceRounding is by what share a device's distances may differ from the CPU's.
const deviceRounding = 1e-4

// Small whole values make all sums exact, with many ties, so the kernel must give the very lists of its twin.
func TestTheKernelKeepsWhatItsTwinKeeps(t *testing.T) {
	const n, length, count = 230, 19, 7
	source, vectors := rng.New(1), make([][]float32, n)
	for i := range vectors {
		for range length {
			vectors[i] = append(vectors[i], float32(source.IntN(3)))
		}
	}
	for name, limit := range map[string]func(*device.Info){
		"usual":     func(*device.Info) {},
		"weak":      devicetest.Weak,
		"in pieces": func(info *device.Info) { info.LargestBuffer = 4 * 32 * 101 },
	} {
		t.Run(name, func(t *testing.T) {
			ctx, rows := devicetest.Limited(t, limit), rowsFrom(0, n)
			points, factor := preparePoints(ctx, n, 0, func(row int) Point { return NewPoint(vectors[row], false) })
			cellOf := func(row int) int { return min(row%50, 2) } // two have fewer members than a list has places
			members := byCell(ctx, rows, 4, cellOf)
			device.Try(ctx, device.Work{}, func(s *device.Session) error {
				table, err := newTable(s, points, factor)
				if err != nil {
					return err
				}
				table.upload(ctx, 0, n)
				lists := table.newLists(n, count, members, true)
				for round := range 2 {
					lists.compare(byCell(ctx, rows, 4, func(row int) int { return (row + round) % 4 }))
				}
				lists.read(ctx, rows, func(row int, got []Hit) {
					if want := lists.twin(int32(row), slices.Concat(members.at(row%4), members.at((row+1)%4))); !slices.Equal(got, want) {
						t.Errorf("%d has %v, and its twin %v", row, got, want)
					}
				})
				return nil
			})
		})
	}
}

func TestADeviceFindsTheNearestAmongAwkwardVectors(t *testing.T) {
	for name := range awkward() {
		t.Run(name, func(t *testing.T) {
			ctx := devicetest.Context(t)
			vectors, cosine := awkwardVectors(name)
			if name == "outliers" { // these span more than a device takes
				if findOnDevice(ctx, vectors, 10, cosine, quiet) != nil {
					t.Error("the device took them")
				}
				for i := 1; i < len(vectors); i += 61 {
					kernel.Scale(vectors[i], 1e-5, vectors[i])
				}
			}
			found, _ := Find(ctx, vectors, 10, cosine, quiet)
			if got := listRecall(t, found, vectors, cosine, deviceRounding); got < 0.98 {
				t.Errorf("the recall is %v", got)
			}
		})
	}
}

func TestADeviceGivesTheSameInPiecesAndOnAnyThreads(t *testing.T) {
	vectors := blobs(exactUpTo+500, 500, 200)
	whole, _ := Find(par.Serial(devicetest.Context(t)), vectors, 3, true, quiet)
	small := devicetest.Limited(t, func(info *device.Info) { info.LargestBuffer = 270_000 }) // all eight pieces
	pieces, _ := Find(par.WithLimit(small, func() int { return 4 }), vectors, 3, true, quiet)
	if got := listRecall(t, whole, vectors, true, deviceRounding); got < 0.98 || !reflect.DeepEqual(whole, pieces) {
		t.Errorf("the recall is %v, or pieces or threads matter", got)
	}
}

func TestADeviceFindsAsManyAsTheCPU(t *testing.T) {
	for name, vectors := range map[string][][]float32{"a plane": blobs(6000, 500, 2), "a ball": blobs(6000, 6000, 12)} {
		onCPU, _ := Find(t.Context(), vectors, 15, false, quiet)
		onDevice, _ := Find(devicetest.Context(t), vectors, 15, false, quiet)
		if got, want := listRecall(t, onDevice, vectors, false, deviceRounding), listRecall(t, onCPU, vectors, false, 0); got < want-0.005 {
			t.Errorf("in %s the recall is %v, and %v on the CPU", name, got, want)
		}
	}
}

func TestAnIndexFromADeviceTakesChanges(t *testing.T) {
	vectors := blobs(exactUpTo+400, 100, 8)
	ix, err := Build(devicetest.Context(t), vectors, 10, false, quiet)
	if err != nil {
		t.Fatal(err)
	}
	built := listRecall(t, ix.Lists(nil), vectors, false, 0)
	for slot := 0; slot < len(vectors); slot += 9 {
		ix.Remove(int32(slot))
		vectors[slot] = nil
	}
	ix.Update(t.Context())
	if changed := listRecall(t, ix.Lists(nil), vectors, false, 0); min(built, changed) < 0.98 {
		t.Errorf("the recall is %v, and after deletions %v", built, changed)
	}
}

func TestTheCPUTakesOverTheSearch(t *testing.T) {
	vectors := blobs(exactUpTo+100, 100, 2)
	onCPU, _ := Find(t.Context(), vectors, 4, false, quiet)
	find := func(ctx context.Context) Lists {
		last := 0.0
		found, err := Find(ctx, vectors, 4, false, func(share float64) {
			if share < last {
				t.Errorf("the progress falls from %v to %v", last, share)
			}
			last = share
		})
		if err != nil {
			t.Fatal(err)
		}
		return found
	}
	onDevice := find(devicetest.Context(t))
	devicetest.FailEachCall(t, func(ctx context.Context) {
		if found := find(ctx); !reflect.DeepEqual(found, onCPU) && !reflect.DeepEqual(found, onDevice) {
			t.Error("the lists are neither the CPU's nor the device's")
		}
	})
	for name, garble := range map[string]func(key []byte){
		"rows": func(key []byte) { key[0] ^= 1 }, "distances": func(key []byte) { key[7]-- }, "all": func(key []byte) { clear(key) },
	} {
		ctx := devicetest.Garbling(t, func(data []byte) {
			for key := range slices.Chunk(data, 8) {
				garble(key)
			}
		})
		if !reflect.DeepEqual(find(ctx), onCPU) {
			t.Errorf("with wrong %s the lists are not the CPU's", name)
		}
	}
}

func TestASearchOnADeviceStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(devicetest.Context(t))
	defer cancel()
	if _, err := Find(ctx, blobs(exactUpTo+100, 100, 2), 4, false, func(float64) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}
