package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ferry/config"
	"ferry/internal/base/duration"
	"ferry/transfer"
)

// transferFlags are the flags of the commands that run jobs.
type transferFlags struct {
	pieceSize, threshold, rate sizeFlag
	parallel                   parallelFlag
	onConflict                 policyFlag
	include, exclude           []string
	verbose, dryRun, detach    bool
}

func (a *app) addTuningFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(&a.flags.pieceSize, "piece-size", "size of a multipart piece, grown to fit a server's limits (default 5MiB to 16MiB, by the file and the link)")
	flags.Var(&a.flags.threshold, "multipart-threshold", "upload files of this size or more in pieces (default 32MiB, or 8MiB where that is faster)")
	a.addLimitFlags(cmd)
}

func (a *app) addLimitFlags(cmd *cobra.Command) {
	a.flags.rate.mayBeZero = true
	flags := cmd.Flags()
	flags.Var(&a.flags.parallel, "parallel", "the most files or pieces in flight (default as many as the link takes)")
	flags.Var(&a.flags.rate, "limit-rate", "bytes a second, such as 5MiB (default no limit)")
}

func (a *app) addTransferFlags(cmd *cobra.Command) {
	a.addTuningFlags(cmd)
	cmd.Flags().Var(&a.flags.onConflict, "on-conflict", "if a target exists: ask, skip, overwrite, newer, different or keep-both (default "+string(transfer.Ask)+")")
	cmd.Flags().BoolVarP(&a.flags.verbose, "verbose", "v", false, "end with a summary, also without a terminal")
}

func (a *app) addDryRunFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&a.flags.dryRun, "dry-run", false, "print what would be done, and change nothing")
}

// addPolicyFlags adds the POSIX spellings of two policies.
func (a *app) addPolicyFlags(cmd *cobra.Command) {
	cmd.Flags().VarPF(policySwitch{&a.flags.onConflict, transfer.Skip}, "no-clobber", "n", "the same as --on-conflict skip").NoOptDefVal = "true"
	cmd.Flags().VarPF(policySwitch{&a.flags.onConflict, transfer.Overwrite}, "force", "f", "the same as --on-conflict overwrite").NoOptDefVal = "true"
	cmd.MarkFlagsMutuallyExclusive("no-clobber", "force", "on-conflict")
}

func addRecursiveFlags(cmd *cobra.Command, recursive *bool, usage string) {
	cmd.Flags().BoolVarP(recursive, "recursive", "r", false, usage+"; also -R")
	cmd.Flags().BoolVarP(recursive, "R", "R", false, "")
	cmd.Flags().Lookup("R").Hidden = true
}

const humanFlag = "human-readable"

// spellOutHuman reads -h as in "ls -lh" and "du -h x". Where it can say nothing about sizes, it stays help.
func spellOutHuman(root *cobra.Command, args []string) []string {
	cmd, rest, err := root.Find(args)
	if err != nil || cmd.Flags().Lookup(humanFlag) == nil || slices.Equal(rest, []string{"-h"}) {
		return args
	}
	var spelt []string
	showsSizes := cmd.Flags().Lookup("long") == nil
	for i, arg := range args {
		if arg == "--" {
			spelt = append(spelt, args[i:]...)
			break
		}
		short := strings.HasPrefix(arg, "-") && !strings.HasPrefix(arg, "--")
		showsSizes = showsSizes || arg == "--long" || short && strings.Contains(arg, "l")
		if short && strings.Contains(arg, "h") {
			if spelt, arg = append(spelt, "--"+humanFlag), strings.ReplaceAll(arg, "h", ""); arg == "-" {
				continue
			}
		}
		spelt = append(spelt, arg)
	}
	if !showsSizes {
		return args
	}
	return spelt
}

func (a *app) addFilterFlags(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&a.flags.include, "include", nil, "take only files that match this `GLOB`; may be repeated")
	cmd.Flags().StringArrayVar(&a.flags.exclude, "exclude", nil, "leave out files and folders that match this `GLOB`; may be repeated")
}

type sizeFlag struct {
	size           config.Size
	set, mayBeZero bool
}

func (f *sizeFlag) String() string { return "" }
func (f *sizeFlag) Type() string   { return "SIZE" }

func (f *sizeFlag) Set(text string) (err error) {
	if f.size, err = config.ParseSize(text); err == nil && f.size == 0 && !f.mayBeZero {
		return errors.New("it must be more than 0")
	}
	f.set = true
	return err
}

func (f *sizeFlag) or(fallback config.Size) config.Size {
	if f.set {
		return f.size
	}
	return fallback
}

type parallelFlag int

func (f *parallelFlag) String() string { return "" }
func (f *parallelFlag) Type() string   { return "N" }

func (f *parallelFlag) Set(text string) error {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > transfer.MaxParallel {
		return fmt.Errorf("it must be a number from 1 to %d", transfer.MaxParallel)
	}
	*f = parallelFlag(n)
	return nil
}

type policyFlag struct{ transfer.Policy }

func (f *policyFlag) String() string { return "" }
func (f *policyFlag) Type() string   { return "POLICY" }

func (f *policyFlag) Set(text string) (err error) {
	f.Policy, err = transfer.ParsePolicy(text)
	return err
}

type policySwitch struct {
	flag   *policyFlag
	policy transfer.Policy
}

func (s policySwitch) String() string   { return "false" }
func (s policySwitch) Type() string     { return "bool" }
func (s policySwitch) IsBoolFlag() bool { return true }

func (s policySwitch) Set(text string) error {
	on, err := strconv.ParseBool(text)
	if on {
		s.flag.Policy = s.policy
	}
	return err
}

type durationFlag time.Duration

func (f *durationFlag) Type() string { return "DURATION" }

func (f *durationFlag) String() string {
	if *f == 0 {
		return ""
	}
	return strings.Replace(time.Duration(*f).String(), "h0m0s", "h", 1)
}

func (f *durationFlag) Set(text string) error {
	length, err := duration.Parse(text)
	*f = durationFlag(length)
	return err
}

func addFaithfulFlag(cmd *cobra.Command, faithful *bool) {
	cmd.Flags().BoolVarP(faithful, "archive", "a", false, "take folders whole, and keep links as links, permissions and the times of folders")
}
