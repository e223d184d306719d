package theme

import (
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"ferry/client"
	"ferry/internal/base/safetext"
)

// Size writes a number of bytes, such as "1.2 GiB".
func Size(bytes int64) string { return humanize.IBytes(uint64(max(bytes, 0))) }

// Count writes a number and a noun, such as "1,200 files".
func Count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(int64(n)) + " " + noun
}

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

// Moment writes a time in full.
func Moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Local().Format(time.DateTime)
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
func Place(loc client.Location) string { return safetext.Line(Abbreviate(loc)) }

// Problem writes an error on one line that is safe to draw.
func Problem(err error) string { return safetext.Line(strings.ReplaceAll(err.Error(), "\n", "; ")) }
