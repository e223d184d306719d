package keymap

// Action is something that the user can ask for. Its value is its name in the config.
type Action string

// The actions. The table below describes each.
const (
	Up       Action = "up"
	Down     Action = "down"
	PageUp   Action = "page_up"
	PageDown Action = "page_down"
	Top      Action = "top"
	Bottom   Action = "bottom"
	Close    Action = "close"
	HalfUp   Action = "half_page_up"
	HalfDown Action = "half_page_down"
	Redraw   Action = "redraw"
	Suspend  Action = "suspend"

	NewTab      Action = "new_tab"
	CloseTab    Action = "close_tab"
	NextTab     Action = "next_tab"
	PreviousTab Action = "previous_tab"
	PickTab     Action = "pick_tab"

	Home       Action = "home_folder"
	MarkUp     Action = "mark_up"
	MarkDown   Action = "mark_down"
	FindText   Action = "find_text"
	Yank       Action = "yank"
	Cut        Action = "cut"
	Paste      Action = "paste"
	NewFile    Action = "new_file"
	ChangeMode Action = "change_mode"

	OtherPane  Action = "other_pane"
	Open       Action = "open"
	Parent     Action = "parent"
	GoTo       Action = "go_to"
	PickRemote Action = "remotes"
	Back       Action = "back"
	Forward    Action = "forward"
	Bookmarks  Action = "bookmarks"
	Bookmark   Action = "bookmark"
	Swap       Action = "swap_panes"
	Mirror     Action = "mirror_pane"
	Restore    Action = "restore"

	Mark          Action = "mark"
	MarkAll       Action = "mark_all"
	MarkPattern   Action = "mark_pattern"
	UnmarkPattern Action = "unmark_pattern"
	Invert        Action = "invert_marks"
	Filter        Action = "filter"
	Find          Action = "find"
	Sort          Action = "sort"
	Reverse       Action = "reverse"
	Hidden        Action = "hidden"
	Refresh       Action = "refresh"

	Copy          Action = "copy"
	Move          Action = "move"
	NewFolder     Action = "new_folder"
	Delete        Action = "delete"
	DeleteForGood Action = "delete_permanently"
	Rename        Action = "rename"
	BulkRename    Action = "bulk_rename"
	Undo          Action = "undo"
	ShowTrash     Action = "trash"
	Compare       Action = "compare"
	Sync          Action = "sync"
	Verify        Action = "verify"
	Pack          Action = "pack"

	View       Action = "view"
	Preview    Action = "preview"
	Edit       Action = "edit"
	OpenWith   Action = "open_with_system"
	Shell      Action = "shell"
	Details    Action = "details"
	FolderSize Action = "folder_size"
	CopyPath   Action = "copy_path"
	Share      Action = "share_link"

	ShowTransfers Action = "transfers"
	ShowUploads   Action = "uploads"
	Palette       Action = "palette"
	Help          Action = "help"
	ShowError     Action = "last_error"
	Quit          Action = "quit"

	Pause         Action = "pause"
	PauseAll      Action = "pause_all"
	CancelJob     Action = "cancel_job"
	Retry         Action = "retry"
	Failures      Action = "failures"
	Earlier       Action = "job_earlier"
	Later         Action = "job_later"
	ClearFinished Action = "clear_finished"
	LimitRate     Action = "limit_rate"
	MoreParallel  Action = "more_parallel"
	LessParallel  Action = "less_parallel"
	Interrupted   Action = "interrupted_jobs"
	History       Action = "history"

	UploadPieces   Action = "upload_pieces"
	ResumeUpload   Action = "resume_upload"
	CompleteUpload Action = "complete_upload"
	RestartUpload  Action = "restart_upload"
	AbortUpload    Action = "abort_upload"
	AbortOld       Action = "abort_old_uploads"
	ShowFinished   Action = "finished_uploads"

	Search        Action = "search"
	NextMatch     Action = "next_match"
	PreviousMatch Action = "previous_match"
	ScrollLeft    Action = "scroll_left"
	ScrollRight   Action = "scroll_right"
	Hex           Action = "hex"
	Wrap          Action = "wrap"
	GoToLine      Action = "go_to_line"
	CloseViewer   Action = "close_viewer"

	UseRemote    Action = "use_remote"
	AddRemote    Action = "add_remote"
	EditRemote   Action = "edit_remote"
	TestRemote   Action = "test_remote"
	RemoveRemote Action = "remove_remote"
)

const (
	screens    = Panes | Transfers | Uploads
	everywhere = screens | Viewer | Remotes | Sheet
)

// row describes an action once. Its keys are separated by blanks, and it has a
// hint only if it belongs in the hint bar.
type row struct {
	action Action
	scope  Scope
	keys   string
	hint   string
	help   string
}

var table = []struct {
	title string
	rows  []row
}{
	{"Files", []row{
		{Copy, Panes, "f5 c", "copy", "Copy to the other pane"},
		{Move, Panes, "f6 m", "move", "Move to the other pane"},
		{NewFolder, Panes, "f7 n", "mkdir", "Make a new folder"},
		{Delete, Panes, "f8 d delete", "delete", "Delete, to the trash where there is one"},
		{DeleteForGood, Panes, "D", "", "Delete permanently"},
		{Rename, Panes, "f2 r", "rename", "Rename"},
		{BulkRename, Panes, "R", "", "Bulk rename in the editor"},
		{Undo, Panes, "U", "", "Undo the last rename, move or trashing"},
		{ShowTrash, Panes, "T", "", "List the trash, and restore from it"},
		{Compare, Panes, "=", "", "Compare the panes and mark the differences"},
		{Sync, Panes, "Y", "", "Sync the other pane with this one"},
		{Verify, Panes, "V", "", "Verify the other pane against this one, by content"},
		{Pack, Panes, "Z", "", "Pack into a zip or tar archive"},
		{Yank, Panes, "y", "", "Yank, to paste a copy elsewhere"},
		{Cut, Panes, "x", "", "Cut, to move by pasting elsewhere"},
		{Paste, Panes, "ctrl+v", "", "Paste what was yanked or cut"},
		{NewFile, Panes, "a", "", "Make an empty file"},
		{ChangeMode, Panes, "M", "", "Change permissions (chmod)"},
	}},
	{"Looking inside", []row{
		{View, Panes, "f3 v", "view", "View"},
		{Preview, Panes, "p", "", "Quick preview in the other pane"},
		{Edit, Panes, "f4 e", "edit", "Edit in $VISUAL or $EDITOR"},
		{OpenWith, Panes, "o", "", "Open with the system's program"},
		{Shell, Panes, "! ctrl+o", "", "Start a shell in the local folder"},
		{Details, Panes, "i", "", "Show details"},
		{FolderSize, Panes, "#", "", "Measure folder sizes"},
		{CopyPath, Panes, "P", "", "Copy the path to the clipboard"},
		{Share, Panes, "L", "", "Copy a share link to the clipboard"},
	}},
	{"Marking and listing", []row{
		{Mark, Panes, "space insert", "", "Mark or unmark"},
		{MarkUp, Panes, "shift+up", "", "Mark or unmark, and go up"},
		{MarkDown, Panes, "shift+down", "", "Mark or unmark, and go down"},
		{MarkAll, Panes, "ctrl+a", "", "Mark all, or none if all are marked"},
		{MarkPattern, Panes, "+", "", "Mark by pattern"},
		{UnmarkPattern, Panes, "-", "", "Unmark by pattern"},
		{Invert, Panes, "*", "", "Invert the marks"},
		{Filter, Panes, "/", "filter", "Filter by name"},
		{Find, Panes, "f", "", "Find below this folder"},
		{FindText, Panes, "F", "", "Find text in the files below this folder"},
		{Sort, Panes, "s", "", "Sort by name, size or time"},
		{Reverse, Panes, "S", "", "Reverse the order"},
		{Hidden, Panes, ".", "", "Show or hide hidden files"},
		{Refresh, Panes | Uploads, "ctrl+r", "", "Refresh"},
	}},
	{"Getting around", []row{
		{Up, everywhere, "up k", "", "Up"},
		{Down, everywhere, "down j", "", "Down"},
		{PageUp, everywhere, "pgup", "", "Page up"},
		{PageDown, everywhere, "pgdown", "", "Page down"},
		{HalfUp, everywhere, "ctrl+u", "", "Half a page up"},
		{HalfDown, everywhere, "ctrl+d", "", "Half a page down"},
		{Top, everywhere, "home", "", "To the top"},
		{Bottom, everywhere, "end G", "", "To the bottom"},
		{OtherPane, Panes, "tab", "", "Switch to the other pane"},
		{Open, Panes, "enter l right", "", "Open"},
		{Parent, Panes, "backspace h left", "", "Go to the parent folder"},
		{GoTo, Panes, "g", "", "Go to a path"},
		{Home, Panes, "~", "", "Go to your home folder"},
		{PickRemote, Panes, "f9 @", "remotes", "Pick, add or edit a remote"},
		{Back, Panes, "[ alt+left", "", "Go back"},
		{Forward, Panes, "] alt+right", "", "Go forward"},
		{Bookmarks, Panes, "b", "", "Go to a bookmark"},
		{Bookmark, Panes, "B", "", "Add or remove a bookmark for this folder"},
		{Swap, Panes, "W alt+u", "", "Swap the panes"},
		{Mirror, Panes, "O", "", "Show this folder in the other pane"},
		{Restore, Panes, "alt+l", "", "Restore the last run's tabs and locations"},
	}},
	{"Tabs", []row{
		{NewTab, Panes, "ctrl+t", "", "Open a new tab"},
		{CloseTab, Panes, "ctrl+w", "", "Close the tab"},
		{NextTab, Panes, "} ctrl+pgdown", "", "Go to the next tab"},
		{PreviousTab, Panes, "{ ctrl+pgup", "", "Go to the previous tab"},
		{PickTab, Panes, "1 2 3 4 5 6 7 8 9", "", "Go to a tab by its number"},
	}},
	{"Transfers", []row{
		{Pause, Transfers, "p space", "pause", "Pause or resume the job"},
		{PauseAll, Transfers, "P", "", "Pause or resume all jobs"},
		{CancelJob, Transfers, "x d delete", "cancel", "Cancel the job"},
		{Retry, Transfers, "r", "retry", "Retry the job's failed files"},
		{Failures, Transfers, "enter", "", "List the job's failed files"},
		{Earlier, Transfers, "K shift+up", "", "Move the job up the queue"},
		{Later, Transfers, "J shift+down", "", "Move the job down the queue"},
		{ClearFinished, Transfers, "C", "clear", "Clear finished jobs"},
		{LimitRate, Transfers, "L", "limit", "Limit the rate"},
		{MoreParallel, Transfers, "+", "", "Send more in parallel"},
		{LessParallel, Transfers, "-", "", "Send less in parallel"},
		{Interrupted, Panes | Transfers, "I", "", "Resume or discard interrupted jobs"},
		{History, Panes | Transfers, "H", "", "Open a past job"},
	}},
	{"Uploads monitor", []row{
		{UploadPieces, Uploads, "enter", "pieces", "Show the upload's piece map"},
		{ResumeUpload, Uploads, "r", "resume", "Resume an upload of ours"},
		{CompleteUpload, Uploads, "c", "complete", "Complete the upload from the pieces held"},
		{RestartUpload, Uploads, "R", "", "Restart a join that failed"},
		{AbortUpload, Uploads, "x d delete", "abort", "Abort the upload"},
		{AbortOld, Uploads, "X", "", "Abort all uploads older than an age"},
		{ShowFinished, Uploads, ".", "finished", "Show or hide finished uploads"},
	}},
	{"Viewer", []row{
		{Search, Viewer, "/ f7", "search", "Search"},
		{NextMatch, Viewer, "n", "next", "Next match"},
		{PreviousMatch, Viewer, "N", "previous", "Previous match"},
		{ScrollLeft, Viewer, "left h", "", "Scroll left"},
		{ScrollRight, Viewer, "right l", "", "Scroll right"},
		{Hex, Viewer, "x f4", "hex", "Switch between text and hex"},
		{Wrap, Viewer, "w f2", "wrap", "Wrap long lines, or not"},
		{GoToLine, Viewer, "g f5 :", "line", "Go to a line, or in hex to an offset"},
		{CloseViewer, Viewer | Sheet, "q f3 f10", "", "Close the viewer"},
	}},
	{"Remotes", []row{
		{UseRemote, Remotes, "enter", "open", "Show the remote in the pane"},
		{AddRemote, Remotes, "a n", "add", "Add a remote"},
		{EditRemote, Remotes, "e", "edit", "Edit the remote"},
		{TestRemote, Remotes, "t", "test", "Test the remote"},
		{RemoveRemote, Remotes, "d delete", "remove", "Remove the remote"},
	}},
	{"General", []row{
		{Palette, screens, ": ctrl+p", "menu", "Find any action by name"},
		{ShowTransfers, screens, "t", "transfers", "Show the transfers"},
		{ShowUploads, screens, "u", "uploads", "Show the remote's multipart uploads"},
		{ShowError, screens, "E", "", "Show the last error in full"},
		{Close, everywhere, "esc", "back", "Close, stop, or clear the filter or the marks"},
		{Help, screens | Viewer | Remotes, "? f1", "help", "Show the keys"},
		{Redraw, everywhere, "ctrl+l", "", "Draw the screen again"},
		{Suspend, everywhere, "ctrl+z", "", "Suspend; fg in the shell comes back"},
		{Quit, screens, "f10 q ctrl+c", "quit", "Quit"},
	}},
}
