import { description, license } from "../../package.json";
import type { Checksums } from "./checksums";
import { MAN_PAGE } from "./man-page";
import { archiveName, PLATFORMS, type Platform } from "./platforms";
import type { Release } from "./release";

/** Homebrew's style has no article at the start of a description. */
const SUMMARY = description.replace(/^An? (.)/, (_, initial: string) => initial.toUpperCase());

export function homebrewFormula({ version, repository }: Release, checksums: Checksums): string {
  const download = (platform: Platform): string => {
    const archive = archiveName(platform);
    const digest = checksums.get(archive);
    if (!digest) throw new Error(`the formula needs the checksum of ${archive}: build that archive first`);
    return `on_${platform.arch === "arm64" ? "arm" : "intel"} do
      url "https://github.com/${repository}/releases/download/v${version}/${archive}"
      sha256 "${digest}"
    end`;
  };
  return `# Written by the release of ${repository}. The next release replaces it.
class PortSelector < Formula
  desc "${SUMMARY}"
  homepage "https://github.com/${repository}"
  version "${version}"
  license "${license}"

  on_macos do
    depends_on macos: :ventura

    ${download(PLATFORMS["darwin-arm64"])}
    ${download(PLATFORMS["darwin-amd64"])}
  end

  on_linux do
    ${download(PLATFORMS["linux-arm64"])}
    ${download(PLATFORMS["linux-amd64"])}
  end

  def install
    bin.install "port-selector"
    man1.install "${MAN_PAGE}"
    generate_completions_from_executable(bin/"port-selector", "--completions")
  end

  test do
    ENV["PORT_SELECTOR_HOME"] = (testpath/"state").to_s
    assert_match version.to_s, shell_output("#{bin}/port-selector --version")

    port = shell_output("#{bin}/port-selector")
    assert_match(/\\A\\d+\\n\\z/, port)
    assert_equal port, shell_output("#{bin}/port-selector")
    refute_equal port, shell_output("#{bin}/port-selector --name other")
  end
end
`;
}

export function versionOfFormula(formula: string): string | undefined {
  return /^ {2}version "(.+)"$/m.exec(formula)?.[1];
}
