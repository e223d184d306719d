package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"ferry/client"
	"ferry/internal/base/safetext"
	"ferry/internal/base/textfile"
	"ferry/internal/wording"
	"ferry/transfer"
)

func (a *app) verifyCommand() *cobra.Command {
	req := transfer.Request{Op: transfer.Verify}
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "verify [--json] SRC DST",
		Short: "Compare two folders or files by content",
		Long: `Compare the contents of SRC and DST, and change nothing. Each file that differs,
is missing from DST or is extra there is named, and the exit status is then 1.
A checksum that a server has made stands in for a download; other files are read.`,
		Example: "  ferry verify footage builtin:/2026/footage",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			locations, err := a.locations(args)
			if err != nil {
				return err
			}
			req.Sources, req.Target = locations[:1], locations[1]
			return a.prove(cmd.Context(), req, asJSON)
		},
	}
	cmd.Flags().BoolVar(&req.Proof.OneWay, "one-way", false, "do not mind files that only DST has")
	a.addProofFlags(cmd, &req.Proof, &asJSON)
	return cmd
}

func (a *app) sumCommand() *cobra.Command {
	req := transfer.Request{Op: transfer.Sum}
	var asJSON bool
	var list string
	cmd := &cobra.Command{
		Use:   "sum [--check FILE] LOC",
		Short: "Write or check a list of checksums",
		Long: `Print the SHA-256 of each file below LOC as sha256sum does, with paths that start
from LOC. With --check, compare LOC with such a list, or with one from md5sum.`,
		Example: "  ferry sum builtin:/2026 > 2026.sha256\n  ferry sum --check 2026.sha256 /media/card",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if req.Sources, err = a.locations(args); err != nil {
				return err
			}
			if cmd.Flags().Changed("check") {
				if req.Proof.Expected, err = a.readSums(cmd.Context(), list, req.Sources[0]); err != nil {
					return err
				}
			}
			return a.prove(cmd.Context(), req, asJSON)
		},
	}
	cmd.Flags().StringVarP(&list, "check", "c", "", "check the files that this `FILE` lists; it may be on a remote, or - for standard input")
	cmd.Flags().BoolVar(&req.Proof.MD5, "md5", false, "write MD5s, as md5sum does")
	a.addProofFlags(cmd, &req.Proof, &asJSON)
	return cmd
}

func (a *app) addProofFlags(cmd *cobra.Command, proof *transfer.Proof, asJSON *bool) {
	flags := cmd.Flags()
	flags.BoolVar(asJSON, "json", false, "print one JSON object a line")
	flags.BoolVar(&proof.Read, "read", false, "take no server's checksum, and read every file")
	flags.BoolVarP(&proof.Matches, "verbose", "v", false, "also name the files that are the same")
	a.addLimitFlags(cmd)
	a.addFilterFlags(cmd)
}

func (a *app) readSums(ctx context.Context, name string, root client.Location) ([]transfer.Digest, error) {
	var list listBuffer
	_, at, err := a.open(name)
	switch {
	case err != nil:
		return nil, err
	case name == "-":
		name = "standard input"
		_, err = io.Copy(&list, a.stdin)
	case !at.IsLocal() || !isStream(at):
		err = a.withQueue(func(queue *transfer.Queue) error { return queue.Fetch(ctx, at, &list) })
	default:
		if list.data, err = textfile.ReadBytes(name, mostListMiB); err != nil {
			return nil, err
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the list %s: %w", name, err)
	}
	return parseSums(name, list.data, root)
}

// isStream reports whether a local path is a pipe, such as a shell's <(...).
func isStream(at client.Location) bool {
	info, err := os.Stat(at.OSPath())
	return err == nil && info.Mode()&os.ModeNamedPipe != 0
}

// prove runs a Verify or a Sum, and prints its findings in the order of their paths.
func (a *app) prove(ctx context.Context, req transfer.Request, asJSON bool) error {
	req.Include, req.Exclude = a.flags.include, a.flags.exclude
	return a.withQueue(func(queue *transfer.Queue) error {
		job, err := a.watch(ctx, queue, req)
		if err != nil {
			return err
		} else if job.State == transfer.Paused {
			return errors.New("interrupted")
		}
		out := bufio.NewWriter(a.stdout)
		for _, finding := range wording.Sorted(job.Findings) {
			if err := a.printFinding(out, req, finding, asJSON); err != nil {
				return err
			}
		}
		if out.Flush() != nil {
			return a.stdout.err()
		}
		listing := req.Op == transfer.Sum && req.Proof.Expected == nil
		if (!listing || a.console.screen != nil || req.Proof.Matches) && (job.State == transfer.Done || job.Examined != transfer.Examined{}) {
			a.console.say("%s", wording.Proof(job))
		}
		if job.State != transfer.Done {
			return errReported
		}
		return nil
	})
}

func (a *app) printFinding(out io.Writer, req transfer.Request, finding transfer.Finding, asJSON bool) (err error) {
	file, _ := a.stdout.to.(*os.File)
	switch {
	case finding.Outcome == transfer.Summed && finding.Size == 0 && isOutput(file, req.Sources[0], finding.Path):
	case asJSON:
		err = writeJSON(out, findingToJSON(finding))
	case finding.Outcome != transfer.Summed:
		_, err = fmt.Fprintf(out, "%-7s %s%s\n", finding.Outcome, wording.Path(finding), wording.Evidence(finding))
	case file != nil && term.IsTerminal(int(file.Fd())):
		_, err = fmt.Fprintln(out, safetext.Line(sumLine(finding.Sum, finding.Path)))
	default:
		_, err = fmt.Fprintln(out, sumLine(finding.Sum, finding.Path))
	}
	return err
}

// isOutput spots a list that is being written into the folder that it is about.
func isOutput(output *os.File, root client.Location, name string) bool {
	if output == nil || !root.IsLocal() {
		return false
	}
	written, _ := output.Stat()
	listed, _ := os.Stat(filepath.Join(root.OSPath(), name))
	return os.SameFile(written, listed)
}
