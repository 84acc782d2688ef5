import { namesIn } from '../../workloads/files.js';
import { type Connector, PROGRAM_MODE } from '../../hooks/connector.js';
import { runProgram, type HostFiles } from '../../hooks/host-files.js';

const PROGRAM = 'usr/local/libexec/domainset-podman';
const STAGES = { admit: 'precreate', release: 'poststop' };

/**
 * Buildah and CRI-O read Podman's default folder too, and fail on a file with the stage `precreate`.
 * So our files have a folder of their own, which only Podman is told of.
 */
const OWN_FOLDER = 'usr/local/share/domainset/podman-hooks';
const SHARED_FOLDER = 'usr/share/containers/oci/hooks.d';

const SETTINGS = ['usr/share/containers/containers.conf', 'etc/containers/containers.conf'];
const DROP_INS = 'etc/containers/containers.conf.d';
const DROP_IN = `${DROP_INS}/zz-domainset.conf`;
/** Adds to the list that earlier files have set. A Podman older than 4.9 may not start with it. */
const APPEND = '{ append = true }';

export const connector: Connector = {
  isPresent: (files) => files.tool('podman') !== undefined,

  async connect(files, program) {
    // Earlier releases wrote them there.
    deleteHookFiles(files, SHARED_FOLDER);
    files.write(PROGRAM, program, PROGRAM_MODE);
    for (const [action, stage] of Object.entries(STAGES)) {
      const hook = { path: `/${PROGRAM}`, args: ['domainset-podman', action] };
      const file = { version: '1.0.0', hook, when: { always: true }, stages: [stage] };
      files.write(hookFile(OWN_FOLDER, action), `${JSON.stringify(file)}\n`);
    }
    if (await canAppend(files)) writeDropIn(files, `"/${OWN_FOLDER}", ${APPEND}`);
    else if (operatorsSetting(files)) files.delete(DROP_IN);
    else writeDropIn(files, `"/${SHARED_FOLDER}", "/${OWN_FOLDER}"`);
    return [];
  },

  disconnect(files) {
    files.delete(DROP_IN);
    for (const folder of [SHARED_FOLDER, OWN_FOLDER]) deleteHookFiles(files, folder);
    files.delete(PROGRAM);
    return Promise.resolve([]);
  },

  warnings(files) {
    const [ours, theirs] = [files.machine.read(DROP_IN), operatorsSetting(files)];
    if (theirs === undefined || ours?.includes(APPEND)) return [];
    if (ours !== undefined) {
      return [`/${DROP_IN} overrides hooks_dir in /${theirs}. Run "domainset hooks refresh".`];
    }
    if (files.machine.read(theirs)?.includes(`/${OWN_FOLDER}`)) return [];
    return [`Podman does not call the hook until /${OWN_FOLDER} is in hooks_dir in /${theirs}.`];
  },
};

function hookFile(folder: string, action: string): string {
  return `${folder}/domainset-${action}.json`;
}

function deleteHookFiles(files: HostFiles, folder: string): void {
  for (const action of Object.keys(STAGES)) files.delete(hookFile(folder, action));
}

function writeDropIn(files: HostFiles, list: string): void {
  files.write(DROP_IN, `# From "domainset hooks install".\n[engine]\nhooks_dir = [${list}]\n`);
}

/** The last file, other than ours, that sets `hooks_dir`. */
function operatorsSetting({ machine }: HostFiles): string | undefined {
  const dropIns = namesIn(machine, DROP_INS)
    .filter((name) => name.endsWith('.conf'))
    .map((name) => `${DROP_INS}/${name}`);
  return [...SETTINGS, ...dropIns.sort()].findLast(
    (path) => path !== DROP_IN && /^\s*(?:engine\.)?hooks_dir\s*=/m.test(machine.read(path) ?? ''),
  );
}

async function canAppend(files: HostFiles): Promise<boolean> {
  const said = await runProgram(files.tool('podman') ?? '', ['--version']).catch(() => '');
  const [major = 0, minor = 0] = /(\d+)\.(\d+)/.exec(said)?.slice(1).map(Number) ?? [];
  return major > 4 || (major === 4 && minor >= 9);
}
