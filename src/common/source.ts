/** A line of a file, for a message to point at. */
export interface Source {
  file: string;
  line: number;
}
