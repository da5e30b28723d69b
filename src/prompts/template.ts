export interface Template {
  source: string;
  /** Where it is written, for errors. With `line`, that is a file, and the template starts on that line. */
  place: string;
  line: number | null;
  /** Set where the work can go on if it renders to nothing. */
  mayBeEmpty?: boolean;
}
