import type { AnswerOf, IssuedToken, QueryName, LogEntry } from '@domainset/application';
import type { Success } from '@domainset/domain';
import type { Failure } from '../http/problem.js';

/** What scripts/describe-answers.js turns into answers.json. Of a stream, it is one item. */
export type Answers = { [Name in Exclude<QueryName, 'follow'>]: AnswerOf<Name> } & {
  follow: LogEntry;
  success: Success;
  failure: Failure;
  issueToken: IssuedToken;
};
