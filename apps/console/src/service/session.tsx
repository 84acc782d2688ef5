import { QueryCache, QueryClient, QueryClientProvider, useQuery } from '@tanstack/react-query';
import { type ComponentType, createContext, type ReactNode, use, useState } from 'react';
import type { Caller, CommandDeclaration, Service } from '@domainset/application';
import { createClient, ProblemError, UnreachableError } from '@domainset/client';
import { present } from '@domainset/domain';
import { Failure, hasCode, Loading } from '../ui/states.js';
import { useStored } from './stored.js';
import { TOKEN } from './token.js';

export interface Session {
  readonly service: Service;
  readonly caller: Caller;
  /** Sees the whole fleet. */
  readonly isOperator: boolean;
  /** Sees every tenant of the hosts that it sees. */
  readonly seesAll: boolean;
  readonly canChange: boolean;
  /** Those that its role may give. */
  readonly commands: readonly CommandDeclaration[];
}

interface GateProps {
  readonly signedOut: ComponentType<{ readonly problem?: string }>;
  readonly children: ReactNode;
}

const WHOAMI = ['whoami'];
const RETRY_MS = 5_000;
const KEEP_UNUSED_MS = 30_000;

const SessionContext = createContext<Session | undefined>(undefined);

export function useSession(): Session {
  return present(use(SessionContext), 'the session');
}

/** Renders its children once the service has accepted the token. */
export function SessionGate(props: GateProps): ReactNode {
  const token = useStored(TOKEN);
  // The key gives each token a cache of its own, so that nobody sees the last user's answers.
  return token ? <WithToken key={token} token={token} {...props} /> : <props.signedOut />;
}

function WithToken({ token, ...props }: GateProps & { readonly token: string }): ReactNode {
  const [cache] = useState(createCache);
  const whoami = useQuery(
    {
      queryKey: WHOAMI,
      queryFn: () => openSession(token),
      meta: { once: true },
      // Retry automatically, since an unattended display has nobody to press "Try again".
      refetchInterval: ({ state }) => state.error instanceof UnreachableError && RETRY_MS,
    },
    cache,
  );
  if (hasCode(whoami.error, 'EPERM') || hasCode(whoami.error, 'EINVAL')) {
    return <props.signedOut problem={whoami.error.message} />;
  }
  if (!whoami.data) {
    return (
      <main className="gate">
        {whoami.error ? <Failure error={whoami.error} retry={whoami.refetch} /> : <Loading />}
      </main>
    );
  }
  return (
    <QueryClientProvider client={cache}>
      <SessionContext value={whoami.data}>{props.children}</SessionContext>
    </QueryClientProvider>
  );
}

async function openSession(token: string): Promise<Session> {
  const service = createClient({ url: location.origin, token });
  const [caller, commands] = await Promise.all([
    service.ask('whoami', {}),
    service.ask('declarations', {}),
  ]);
  const { role } = caller;
  return {
    service,
    caller,
    commands,
    isOperator: role === 'admin' || role === 'auditor',
    seesAll: role !== 'tenant',
    canChange: role === 'admin' || role === 'tenant',
  };
}

function createCache(): QueryClient {
  const cache: QueryClient = new QueryClient({
    queryCache: new QueryCache({
      onError: (error, { queryKey }) => {
        if (queryKey[0] !== WHOAMI[0]) recheckToken(cache, error);
      },
    }),
    defaultOptions: {
      // A local service can be reachable even when the browser reports that it is offline.
      queries: {
        retry: false,
        refetchOnWindowFocus: false,
        networkMode: 'always',
        gcTime: KEEP_UNUSED_MS,
      },
      mutations: { networkMode: 'always' },
    },
  });
  return cache;
}

/** The token may have been revoked, or have expired. A token that is only not allowed gets 403. */
export function recheckToken(cache: QueryClient, error: unknown): void {
  if (error instanceof ProblemError && error.status === 401)
    void cache.invalidateQueries({ queryKey: WHOAMI });
}
