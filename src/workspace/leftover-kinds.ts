// The API's contract names these too, and must load in a browser.
export const LEFTOVER_KINDS = ['found', 'unlisted', 'duplicate', 'unsaved', 'rescued'] as const;
