/** A line such as `[1.0.0]: https://...`, which Keep a Changelog gathers at the end of the file. */
const LINK_DEFINITION = /^\[([^\]]+)\]: \S/;

/** The text under the version's heading, with the definitions of the links that it uses. */
export function changelogSection(changelog: string, version: string): string {
  const lines = changelog.split(/\r?\n/);
  const headings = headingLines(lines);
  const position = headings.findIndex((index) => lines[index]?.startsWith(`## [${version}]`));
  const start = headings[position];
  if (start === undefined) {
    throw new Error(
      `CHANGELOG.md has no section for ${version}: add '## [${version}] - YYYY-MM-DD' and tag that commit`,
    );
  }
  const text = lines
    .slice(start + 1, headings[position + 1])
    .filter((line) => !LINK_DEFINITION.test(line))
    .join("\n")
    .trim();
  if (!text) throw new Error(`the section for ${version} in CHANGELOG.md is empty: say what changed`);

  const links = lines.filter((line) => {
    const label = LINK_DEFINITION.exec(line)?.[1];
    return label !== undefined && text.includes(`[${label}]`);
  });
  return links.length > 0 ? `${text}\n\n${links.join("\n")}\n` : `${text}\n`;
}

/** The indexes of the second-level headings. A `##` in a code block is a shell comment. */
function headingLines(lines: string[]): number[] {
  let inCode = false;
  return lines.flatMap((line, index) => {
    if (line.trimStart().startsWith("```")) inCode = !inCode;
    return !inCode && line.startsWith("## ") ? [index] : [];
  });
}
