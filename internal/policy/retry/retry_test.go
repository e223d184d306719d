package retry

import (
	"errors"
	"testing"

	"ferry/client"
	"ferry/internal/policy"
)

func TestBrieflyRepeatsOnlyWhatIsSafe(t *testing.T) {
	for call, want := range map[policy.Call]int{
		{Method: "Stat"}: 2, {Method: "Mkdir", Writes: true}: 2, {Method: "Abort", Writes: true}: 2,
		{Method: "Rename", Writes: true}: 1, {Method: "Complete", Writes: true}: 1, {Method: "Begin", Writes: true}: 1,
	} {
		made := 0
		err := Briefly(t.Context(), call, func() error {
			if made++; made == 1 {
				return client.ErrTemporary
			}
			return nil
		})
		if made != want || errors.Is(err, client.ErrTemporary) != (want == 1) {
			t.Errorf("%s was made %d times, want %d: %v", call.Method, made, want, err)
		}
	}
}
