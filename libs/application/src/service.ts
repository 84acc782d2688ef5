import type { Command } from '@domainset/domain';
import type { IssuedToken } from './access/tokens/issuer.js';
import type { IssueToken, RevokeToken } from './access/tokens/requests.js';
import type { Doubted } from './common/doubts.js';
import type { AskOptions } from './common/read.js';
import type { Answer } from './common/write-request.js';
import type { AnswerOf, InputOf, QueryName } from './dispatch/catalog.js';
import type { Receipt } from './recording/record.js';
import type { RecordRequest } from './recording/request.js';

export interface BatchOptions {
  /** Decide, and write nothing. */
  readonly dryRun?: boolean;
}

export interface ExecuteOptions extends BatchOptions {
  /** Refuse with EAGAIN unless the host is at this revision; -1 for one that has no events. */
  readonly expectedRevision?: number;
}

/** Everything that Domainset does, for one caller. In-process and over HTTP it is the same. */
export interface Service {
  /** Resolves once the result is durable. A refusal is a result, never an exception. */
  execute(command: Command, options?: ExecuteOptions): Promise<Answer>;

  /**
   * Runs unchecked input in order, and yields one list of answers for each chunk. The commands of
   * a chunk share appends, and in a dry run each sees the effect of those before it.
   */
  batch(
    chunks: Iterable<readonly unknown[]> | AsyncIterable<readonly unknown[]>,
    options?: BatchOptions,
  ): AsyncIterable<readonly Answer[]>;

  /** A refusal is thrown as a RefusalError. */
  ask<Name extends QueryName>(
    name: Name,
    input: InputOf<Name>,
    options?: AskOptions,
  ): Promise<AnswerOf<Name> & Doubted>;

  /** Adds to a host's recording, and resolves once that is durable. A refusal is thrown. */
  record(request: RecordRequest): Promise<Receipt>;

  /** A refusal is thrown as a RefusalError. */
  issueToken(request: IssueToken): Promise<IssuedToken>;

  /** Once this resolves, no instance of the service accepts the token. */
  revokeToken(request: RevokeToken): Promise<void>;
}
