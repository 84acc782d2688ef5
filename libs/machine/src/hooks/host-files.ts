import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { RefusalError } from '@domainset/domain';
import { type Machine, mayAccess } from '../confinement/machine.js';

const TOOL_FOLDERS = ['usr/bin', 'usr/sbin', 'bin', 'sbin'];
const TOOL_TIMEOUT_MS = 300_000;

/** Something done to a machine. Paths are as the machine itself knows them. */
export type Change =
  | { readonly write: string; readonly text?: string }
  | { readonly delete: string }
  | { readonly run: readonly string[] };

export function describeChange(change: Change): string {
  if ('run' in change) return `run ${change.run.join(' ')}`;
  return 'delete' in change ? `delete ${change.delete}` : `write ${change.write}`;
}

/** Changes a machine's files and runs its tools, and reports each change. A dry run only reports. */
export class HostFiles {
  /** The folders that had to be made, each before those in it. */
  readonly made: string[] = [];

  constructor(
    readonly machine: Machine,
    private readonly onChange: (change: Change) => void = () => undefined,
    readonly dryRun = false,
  ) {}

  has(path: string): boolean {
    return fs.existsSync(join(this.machine.root, path));
  }

  /** Never from PATH: under another root, that would find the tools of the wrong machine. */
  tool(name: string): string | undefined {
    return TOOL_FOLDERS.map((folder) => join(this.machine.root, folder, name)).find((path) =>
      mayAccess(path, fs.constants.X_OK),
    );
  }

  /** The file appears whole or not at all. Says whether it was different. */
  write(path: string, content: string | Buffer, mode = 0o644): boolean {
    const file = join(this.machine.root, path);
    const isSame = (): boolean =>
      mayAccess(file, fs.constants.R_OK) &&
      (fs.statSync(file).mode & 0o777) === mode &&
      fs.readFileSync(file).equals(Buffer.from(content));
    if (isSame()) return false;
    this.attempt('write', path, () => {
      this.makeFolder(dirname(file));
      // While it is incomplete, libvirt must not run it (no execute bit), nor systemd read it (a dot).
      const draft = join(dirname(file), `.domainset-${process.pid}`);
      fs.writeFileSync(draft, content, { mode: 0o600, flush: !path.startsWith('run/') });
      fs.chmodSync(draft, mode);
      fs.renameSync(draft, file);
    });
    this.onChange({ write: `/${path}`, ...(typeof content === 'string' && { text: content }) });
    return true;
  }

  /** Says whether it was there. */
  delete(path: string): boolean {
    if (!this.has(path)) return false;
    this.attempt('delete', path, () => fs.rmSync(join(this.machine.root, path), { force: true }));
    this.onChange({ delete: `/${path}` });
    return true;
  }

  deleteIfEmpty(folder: string): void {
    try {
      if (!this.dryRun) fs.rmdirSync(join(this.machine.root, folder));
    } catch {
      // It holds someone else's files, or has gone.
    }
  }

  async run(name: string, ...args: string[]): Promise<void> {
    if (!this.dryRun) await runProgram(this.tool(name) ?? join(this.machine.root, name), args);
    this.onChange({ run: [name, ...args] });
  }

  private makeFolder(folder: string): void {
    if (fs.existsSync(folder)) return;
    this.makeFolder(dirname(folder));
    fs.mkdirSync(folder);
    fs.chmodSync(folder, 0o755);
    this.made.push(relative(this.machine.root, folder));
  }

  private attempt(verb: string, path: string, act: () => void): void {
    try {
      if (!this.dryRun) act();
    } catch (error) {
      const { code = 'EIO' } = error as NodeJS.ErrnoException;
      const fact = `Cannot ${verb} ${join(this.machine.root, path)} (${code}).`;
      throw ['EACCES', 'EPERM'].includes(code)
        ? new RefusalError('EPERM', `${fact} Run as root.`)
        : new RefusalError('EIO', `${fact} Check that its file system is writable and has room.`);
    }
  }
}

/** Gives its standard output. */
export function runProgram(
  file: string,
  args: readonly string[],
  timeout = TOOL_TIMEOUT_MS,
): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(file, args, { timeout }, (error, output, errors) => {
      const cause = errors.trim() || `${error?.signal ?? error?.code}`;
      if (error) reject(new RefusalError('EIO', `"${[file, ...args].join(' ')}" failed: ${cause}`));
      else resolve(output);
    });
  });
}
