import { readFileSync } from 'node:fs';
import type { Tree } from '../../machines/domain/verdict.ts';
import { CANNOT_PREPARE } from '../../machines/domain/verdict.ts';
import { shellWord } from '../../machines/domain/wording.ts';
import { besideWorkspace, scratchOf } from '../workspace/folders.ts';

const FILES = [new URL('./work.sh', import.meta.url), new URL('./base.sh', import.meta.url)];

/** The scripts of one verification's jobs. `work.sh` and `base.sh` have the functions that they call. */
export class Scripts {
  readonly #workspace: string;
  readonly #tree: Tree | null;

  constructor(workspace: string, tree: Tree | null) {
    this.#workspace = workspace;
    this.#tree = tree;
  }

  onWork(command: string): string {
    return this.#tree ? `${this.#calling('ready_work')}\n${command}` : command;
  }

  /** `fillsFolder` is for a hook that clones the repository itself. */
  setup(hook: string, fillsFolder: boolean): string {
    const fill = `(cd ${shellWord(scratchOf(this.#workspace))} && eval ${shellWord(hook)}) || exit`;
    return (
      fillsFolder
        ? [this.#calling('new_scratch'), fill, this.#calling('furnish_base')]
        : [this.#calling('new_scratch; furnish_base'), fill]
    ).join('\n');
  }

  /** With `tests`, the change's version of those files is put onto the base. */
  onBase(command: string, tests?: string[]): string {
    const ready = this.#calling(tests ? 'ready_proof' : 'check_out_base', tests);
    return `${ready}\ncd ${shellWord(scratchOf(this.#workspace))} || exit ${CANNOT_PREPARE}\n${command}`;
  }

  beforeAgent(): string {
    return this.#calling('take_stock');
  }

  beforeCommit(): string {
    return this.#calling('take_stock; overlook_nothing_new');
  }

  tidy(): string {
    return this.#calling('tidy');
  }

  /** In a shell of its own, so that the command after it has none of our options, variables or functions. */
  #calling(call: string, tests: string[] = []): string {
    const variables = {
      COMMIT: this.#tree?.commit ?? '',
      BASE_COMMIT: this.#tree?.base ?? '',
      TESTS: tests.join('\n'),
      SCRATCH: scratchOf(this.#workspace),
      NOTES: besideWorkspace(this.#workspace, '.verify'),
      COPIED: besideWorkspace(this.#workspace, '.copied'),
    };
    const assignments = Object.entries(variables).map(([variable, value]) => `${variable}=${shellWord(value)}`);
    const functions = FILES.map((file) => readFileSync(file, 'utf8'));
    // Before `||`, the subshell would run with `set -e` switched off.
    return ['(', ...assignments, ...functions, call, ')', `[ $? = 0 ] || exit ${CANNOT_PREPARE}`].join('\n');
  }
}
