import { useMutation, useQueryClient } from '@tanstack/react-query';
import { useState } from 'react';
import type { HostView, Service } from '@domainset/application';
import { type Command, orThrow, type Success } from '@domainset/domain';
import { refresh } from '../../service/live.js';
import { recheckToken, useSession } from '../../service/session.js';

export interface Draft {
  readonly command: Command;
  readonly warnings?: readonly string[];
}

export type Compose = (service: Service) => Draft | Promise<Draft>;

export interface Outcome extends Draft {
  readonly result: Success;
  /** Absent for a host that is being added. */
  readonly before?: HostView;
  readonly isWritten: boolean;
}

interface Preview {
  readonly outcome?: Outcome;
  readonly error?: Error;
  readonly isBusy: boolean;
  readonly canApply: boolean;
  readonly preview: () => void;
  readonly apply: (reason: string) => void;
}

export function usePreview(inputs: unknown, compose: Compose): Preview {
  const { service } = useSession();
  const cache = useQueryClient();
  const key = JSON.stringify(inputs);
  const [previewed, setPreviewed] = useState<string>();
  const onError = (error: Error): void => recheckToken(cache, error);
  const dry = useMutation({
    mutationFn: async () => {
      const draft = await compose(service);
      // The id makes it safe to confirm again after an answer was lost.
      return run(service, { ...draft, command: { ...draft.command, requestId: newId() } }, true);
    },
    onError,
  });
  const real = useMutation({
    mutationFn: (draft: Draft) => run(service, draft, false),
    onSuccess: () =>
      void Promise.all([refresh(cache), cache.invalidateQueries({ queryKey: ['names'] })]),
    onError,
  });
  const isCurrent = previewed === key;
  const draft = isCurrent ? dry.data : undefined;
  return {
    outcome: isCurrent ? (real.data ?? draft) : undefined,
    error: (isCurrent && (real.error ?? dry.error)) || undefined,
    isBusy: dry.isPending || real.isPending,
    canApply: draft !== undefined && !draft.result.unchanged && !real.isSuccess,
    preview: () => {
      setPreviewed(key);
      real.reset();
      dry.mutate();
    },
    apply: (reason) => {
      if (draft) real.mutate({ ...draft, command: { ...draft.command, reason } });
    },
  };
}

async function run(
  service: Service,
  { command, warnings }: Draft,
  dryRun: boolean,
): Promise<Outcome> {
  const { type, host } = command;
  const before = type === 'RegisterHost' ? undefined : await service.ask('host', { host });
  const result = orThrow<Success>(await service.execute(command, { dryRun }));
  return { command, warnings, before, result, isWritten: !dryRun };
}

/** `crypto.randomUUID` is missing from a page that is served over plain HTTP. */
function newId(): string {
  return `console-${[...crypto.getRandomValues(new Uint32Array(4))].map((word) => word.toString(36)).join('')}`;
}
