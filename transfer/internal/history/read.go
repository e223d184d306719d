package history

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
)

func (s Shelf) ids() (ids []string, err error) {
	if s.Dir == "" {
		return nil, nil
	}
	entries, err := os.ReadDir(s.Dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if id, ours := strings.CutSuffix(entry.Name(), ending); ours {
			ids = append(ids, id)
		}
	}
	return ids, err
}

// Jobs returns the jobs whose ids start with prefix, newest first.
func (s Shelf) Jobs(prefix string) (jobs []Job, err error) {
	ids, err := s.ids()
	for _, id := range ids {
		if !strings.HasPrefix(id, prefix) {
			continue
		}
		job, whole := s.glance(id)
		if !whole {
			var failed error
			if job, _, failed = s.Read(id); failed != nil && !errors.Is(failed, fs.ErrNotExist) {
				err = errors.Join(err, failed)
			}
		}
		if job.Op != "" { // a power cut may have taken its heading
			jobs = append(jobs, job)
		}
	}
	slices.SortFunc(jobs, func(a, b Job) int { return b.Started.Compare(a.Started) })
	return jobs, err
}

// glance reads only the first and the last line, and reports whether they say all.
func (s Shelf) glance(id string) (job Job, whole bool) {
	file, err := os.Open(s.path(id))
	if err != nil {
		return job, false
	}
	defer file.Close()
	first, _ := bufio.NewReader(file).ReadString('\n')
	const longestEnd = 64
	_, _ = file.Seek(-longestEnd, io.SeekEnd) // a shorter file is read from where it is
	tail, _ := io.ReadAll(io.LimitReader(file, longestEnd))
	body, complete := strings.CutSuffix(string(tail), "\n")
	head, end := fields{rest: strings.TrimSuffix(first, "\n")}, fields{rest: body[strings.LastIndexByte(body, '\n')+1:]}
	if !complete || head.word() != "job" || end.word() != "end" {
		return job, false
	}
	job = head.job()
	job.ID, job.State, job.Files, job.Bytes = id, end.word(), end.number(), end.number()
	return job, !head.damaged && !end.damaged
}

// Read returns a job with its files, each once however many runs met it. It
// passes over lines that are damaged.
func (s Shelf) Read(id string) (Job, []File, error) {
	file, err := os.Open(s.path(id))
	if err != nil {
		return Job{}, nil, err
	}
	defer file.Close()
	var job Job
	found := outcomes{index: map[[2]string]int{}}
	for lines := bufio.NewReader(file); ; {
		line, err := lines.ReadString('\n')
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return Job{}, nil, err
		}
		switch f := (fields{rest: line[:len(line)-1]}); f.word() {
		case "job":
			job = f.job()
		case "run": // which tries again all that has failed
			job.State, found.failures = "", nil
		case "end":
			job.State = f.word()
		case "file":
			if file := f.file(); !f.damaged {
				found.add(file)
			}
		}
	}
	job.ID = id
	files := found.final()
	for _, file := range files {
		job.count(file)
	}
	return job, files, nil
}

// outcomes merges what several runs say about the same files.
type outcomes struct {
	done     []File
	index    map[[2]string]int
	failures []File
}

func (o *outcomes) add(file File) {
	key := [2]string{file.From, file.To}
	switch i, met := o.index[key]; {
	case file.Result == Failed:
		o.failures = append(o.failures, file)
	case !met:
		o.index[key], o.done = len(o.done), append(o.done, file)
	case file.Result != Skipped && (o.done[i].Result != file.Result || o.done[i].SHA256 != file.SHA256):
		o.done[i] = file
	}
}

// final lets a failure stand for its file: a move may fail after its copy has arrived.
func (o *outcomes) final() []File {
	failed := map[string]bool{}
	for _, failure := range o.failures {
		failed[failure.From] = true
	}
	return append(slices.DeleteFunc(o.done, func(file File) bool { return failed[file.From] }), o.failures...)
}
