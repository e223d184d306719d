package theme

import (
	"fmt"
	"os"
	"strings"
	"time"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
)

// Percent writes a fraction, which is 100% only when it is whole.
func Percent(fraction float64) string { return fmt.Sprintf("%d%%", int(fraction*100)) }

// When writes a time in at most 12 cells, with the hour only if it is recent.
func When(t, now time.Time) string {
	switch t = t.Local(); {
	case t.IsZero():
		return ""
	case now.Sub(t).Abs() < 180*24*time.Hour:
		return t.Format("Jan _2 15:04")
	}
	return t.Format("Jan _2  2006")
}

// Duration writes a length of time roughly, such as "7 s" or "3 h 20 min".
func Duration(d time.Duration) string {
	switch {
	case d < 100*time.Second:
		return fmt.Sprintf("%d s", max(d.Round(time.Second)/time.Second, 0))
	case d < time.Hour:
		return fmt.Sprintf("%d min", d.Round(time.Minute)/time.Minute)
	case d < 48*time.Hour && d%time.Hour < time.Minute:
		return fmt.Sprintf("%d h", d/time.Hour)
	case d < 48*time.Hour:
		return fmt.Sprintf("%d h %d min", d/time.Hour, d%time.Hour/time.Minute)
	}
	return fmt.Sprintf("%d days", d/(24*time.Hour))
}

// Abbreviate spells a location with "~" for the home folder. The result is not safe to draw.
func Abbreviate(loc client.Location) string {
	if dir, err := os.UserHomeDir(); err == nil {
		if home := client.LocalPath(dir); !home.IsRoot() && home.Contains(loc) {
			return "~" + strings.TrimPrefix(loc.Path, home.Path)
		}
	}
	return loc.String()
}

// Place writes a location so that it is short and safe to draw.
func Place(loc client.Location) string { return safetext.Line(Abbreviate(loc.Flat())) }

// Problem writes an error on one line that is safe to draw.
func Problem(err error) string {
	return safetext.Line(strings.ReplaceAll(wording.Problem(err), "\n", "; "))
}
