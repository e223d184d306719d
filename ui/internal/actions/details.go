package actions

import (
	"context"
	"slices"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"ferry/client"
	"ferry/config"
	"ferry/internal/base/duration"
	"ferry/internal/base/safetext"
	"ferry/internal/wording"
	"ferry/ui/internal/component"
	"ferry/ui/internal/dialog"
	"ferry/ui/internal/external"
	"ferry/ui/internal/pane"
	"ferry/ui/internal/theme"
)

func (a *Actions) details() tea.Cmd {
	return a.withCurrent(func(loc client.Location, listed client.Entry) tea.Cmd {
		return component.Run(a.env, "Asking about "+loc.Name(), func(ctx context.Context) (client.Entry, error) {
			// A server may first work out the checksum of a huge file. The listing will do then.
			brief, cancel := context.WithTimeout(ctx, 5*time.Second)
			defer cancel()
			entry, err := a.env.Stat(brief, loc)
			if err != nil && brief.Err() != nil && listed.Detail != client.NameOnly {
				return listed, nil
			}
			return entry, err
		}, func(entry client.Entry) tea.Cmd { return a.showDetails(loc, entry) })
	})
}

func (a *Actions) showDetails(loc client.Location, entry client.Entry) tea.Cmd {
	kind := map[client.Kind]string{client.File: "file", client.Dir: "folder", client.Special: "special file, or a link that leads nowhere"}[entry.Kind]
	if entry.Link && entry.Kind != client.Special {
		kind = "link to a " + kind
	}
	var size, mode string
	if entry.Kind == client.File {
		if size = wording.Count(entry.Size, "byte"); entry.Size >= 1024 {
			size = wording.Size(entry.Size) + " (" + size + ")"
		}
	}
	if entry.Mode != 0 {
		mode = entry.Mode.Perm().String()[1:]
	}
	var choices []dialog.Choice
	if entry.Kind == client.File && entry.SHA256 == "" {
		choices = append(choices, dialog.Choice{Key: "c", Label: "compute the SHA-256", Do: func() tea.Cmd {
			return component.Run(a.env, "Reading "+loc.Name(), func(ctx context.Context) (string, error) { return a.jobs.Checksum(ctx, loc) }, func(sum string) tea.Cmd {
				entry.SHA256 = sum
				return a.showDetails(loc, entry)
			})
		}})
	}
	return a.env.Present(dialog.NewSheet(a.env, "Details", func(width int) []string {
		lines := a.env.Theme.Facts(width,
			"Path", safetext.Line(loc.String()),
			"Kind", kind,
			"Size", size,
			"Modified", wording.Moment(entry.ModTime),
			"Created", wording.Moment(entry.Created),
			"Content type", safetext.Line(entry.ContentType),
			"Owner", safetext.Line(entry.Owner),
			"Mode", mode)
		if entry.SHA256 != "" { // on a line of its own, where it fits unbroken
			lines = append(append(lines, "", a.env.Theme.Faint.Render("SHA-256")), theme.Wrap(safetext.Line(entry.SHA256), width)...)
		}
		return lines
	}, append(choices, dialog.Dismiss)...))
}

func (a *Actions) copyPath() tea.Cmd {
	return a.withSelection(func(_ *pane.Pane, what pane.Selection) tea.Cmd {
		return component.Get(a.env, func() (string, error) {
			locations, err := what.Locations()
			if err != nil {
				return "", err
			}
			paths := make([]string, len(locations))
			for i, loc := range locations {
				paths[i] = loc.String()
			}
			return "✓ Sent the path of " + what.String() + " to the clipboard", external.CopyText(strings.Join(paths, "\n"))
		}, a.env.Say)
	})
}

func (a *Actions) share() tea.Cmd {
	return a.withCurrent(func(loc client.Location, entry client.Entry) tea.Cmd {
		if loc.IsLocal() || entry.IsDir() {
			return a.env.Say("Only a file on a remote can have a share link")
		}
		prompt := dialog.NewPrompt(a.env, "Share "+safetext.Line(loc.Name()), "copy the link", "1h", func(text string) (tea.Cmd, error) {
			validFor, err := duration.Parse(text)
			if err != nil {
				return nil, err
			}
			return component.Run(a.env, "Making a link", func(ctx context.Context) (string, error) {
				sharer, err := component.Extra[client.Sharer](a.env, loc.Remote, "cannot make share links")
				if err != nil {
					return "", err
				}
				link, err := sharer.Share(ctx, loc.Path, validFor)
				if err != nil {
					return "", err
				}
				return link, external.CopyText(link)
			}, func(link string) tea.Cmd { return a.showLink(link, loc.Remote, validFor) }), nil
		})
		prompt.Body = []string{"Anyone with the link can download the file. How long should it work?"}
		return a.env.Open(prompt)
	})
}

func (a *Actions) showLink(link, remote string, validFor time.Duration) tea.Cmd {
	notes := []string{"Sent to the clipboard. It works for " + theme.Duration(validFor) + "."}
	if remote == config.Builtin {
		notes = append(notes, "A builtin: link works only on this computer, until this ferry quits.")
	}
	return a.env.Present(dialog.NewSheet(a.env, "Share link", func(width int) []string {
		return slices.Concat(theme.Wrap(safetext.Line(link), width), []string{""}, theme.Paragraph(a.env.Theme.Faint, strings.Join(notes, "\n"), width))
	}))
}
