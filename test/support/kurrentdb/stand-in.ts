import { promisify } from 'node:util';
import { Server, ServerCredentials, status, type sendUnaryData } from '@grpc/grpc-js';
import { applyAppend, onAppend, type AppendCall } from './batch-append.js';
import { EventLog } from './event-log.js';
import { gossip, gossipServices, streamServices } from './protocol.js';
import { serveRead, type ReadCall } from './read.js';
import { rpcError } from './rpc-error.js';

const MIB = 1024 * 1024;
/** A larger message fails its whole call, with every append that shares it. */
const MOST_MESSAGE_BYTES = 16 * MIB - 10_000;

export interface StandInOptions {
  /** PEM. With it, `address` leaves out tls=false. */
  readonly tls?: { readonly key: Buffer; readonly certificate: Buffer; readonly clientCa?: Buffer };
  /** The "user:password" that every call must carry. */
  readonly login?: string;
  /** False for a user who is not in $admins, and whom no ACL lets read $all. */
  readonly mayReadAll?: boolean;
  readonly maxAppendBytes?: number;
  readonly maxEventBytes?: number;
}

/**
 * Speaks as much of KurrentDB's gRPC protocol as the store uses, on a loopback port, from memory.
 * It runs in the test's process, so start other processes with spawn, never spawnSync.
 */
export class KurrentStandIn {
  /** Replace it while stopped, to come back with another log. */
  log = new EventLog();
  port = 0;
  /** While true, calls are accepted, but neither carried out nor answered. */
  silent = false;
  /** While true, the node is live but has no leader, as at its start and in an election. */
  electing = false;
  /** Makes this node a follower, which refuses calls that ask for the leader. */
  leader: KurrentStandIn | undefined;
  /** How many appends have arrived, resends included. */
  appendsReceived = 0;
  private server: Server | undefined;
  private readonly losses: ('drop' | 'silence')[] = [];
  private readonly subscriptions = new Set<ReadCall>();

  private constructor(private readonly options: StandInOptions) {}

  static async start(options: StandInOptions = {}) {
    const standIn = new KurrentStandIn(options);
    await standIn.start();
    return standIn;
  }

  /** It always ends in an option, so add more with "&". */
  get address() {
    return `kurrentdb://127.0.0.1:${this.port}?tls=${this.options.tls !== undefined}`;
  }

  get subscribers() {
    return this.subscriptions.size;
  }

  /** After a stop, comes back on the same port with the same events. */
  async start() {
    const server = new Server({ 'grpc.max_receive_message_length': MOST_MESSAGE_BYTES });
    server.addService(streamServices.StreamsService, {
      read: (call: ReadCall) => this.read(call),
      batchAppend: (call: AppendCall) => this.batchAppend(call),
    });
    server.addService(gossipServices.GossipService, {
      read: (_: unknown, reply: sendUnaryData<unknown>) => this.gossip(reply),
    });
    const bind = promisify(server.bindAsync.bind(server));
    this.port = await bind(`127.0.0.1:${this.port}`, this.credentials());
    this.server = server;
  }

  /** Cuts every connection, as a crash would. */
  stop() {
    this.server?.forceShutdown();
    this.server = undefined;
  }

  /** The next append is carried out, but its call is then dropped, or left without an answer. */
  loseNextAcknowledgement(how: 'drop' | 'silence' = 'drop') {
    this.losses.push(how);
  }

  dropSubscriptions(how: 'error' | 'end' = 'error') {
    for (const call of this.subscriptions) {
      if (how === 'end') call.end();
      else call.emit('error', rpcError(status.UNAVAILABLE, 'Subscription dropped'));
    }
  }

  private read(call: ReadCall) {
    if (this.silent || !this.admits(call)) return;
    if (this.options.mayReadAll === false && call.request.getOptions()!.hasAll()) {
      const trailers = { exception: 'access-denied' };
      return void call.emit('error', rpcError(status.PERMISSION_DENIED, 'Access Denied', trailers));
    }
    if (call.request.getOptions()!.hasSubscription()) {
      this.subscriptions.add(call);
      call.on('close', () => this.subscriptions.delete(call));
    }
    serveRead(this.log, call);
  }

  private batchAppend(call: AppendCall) {
    // The smaller append limit is that of servers before 25.1.
    const { maxAppendBytes = MIB, maxEventBytes = 16 * MIB } = this.options;
    onAppend(call, (parts) => {
      this.appendsReceived++;
      if (this.silent || !call.writable || !this.admits(call)) return;
      const response = applyAppend(this.log, parts, { maxAppendBytes, maxEventBytes });
      const loss = this.losses.shift();
      if (loss === undefined) call.write(response);
      if (loss === 'drop') call.emit('error', rpcError(status.UNAVAILABLE, 'Connection dropped'));
    });
  }

  private gossip(reply: sendUnaryData<unknown>) {
    if (this.silent) return;
    const { LEADER, FOLLOWER, UNKNOWN } = gossip.MemberInfo.VNodeState;
    const members = (this.leader ? [this, this.leader] : [this]).map((node) =>
      new gossip.MemberInfo()
        .setIsAlive(true)
        .setState(node.electing ? UNKNOWN : node.leader ? FOLLOWER : LEADER)
        .setHttpEndPoint(new gossip.EndPoint().setAddress('127.0.0.1').setPort(node.port)),
    );
    reply(null, new gossip.ClusterInfo().setMembersList(members));
  }

  private admits(call: ReadCall | AppendCall) {
    const { login } = this.options;
    const { authorization, 'requires-leader': requiresLeader } = call.metadata.getMap();
    if (login !== undefined && authorization !== `Basic ${Buffer.from(login).toString('base64')}`) {
      call.emit('error', rpcError(status.UNAUTHENTICATED, 'Unauthenticated'));
      return false;
    }
    if (this.electing) {
      call.emit('error', rpcError(status.UNAVAILABLE, 'Server Is Not Ready'));
      return false;
    }
    if (this.leader === undefined || requiresLeader !== 'true') return true;
    const trailers = {
      exception: 'not-leader',
      'leader-endpoint-host': '127.0.0.1',
      'leader-endpoint-port': String(this.leader.port),
    };
    call.emit('error', rpcError(status.NOT_FOUND, 'Not the leader', trailers));
    return false;
  }

  private credentials() {
    const { tls } = this.options;
    if (tls === undefined) return ServerCredentials.createInsecure();
    const pair = { private_key: tls.key, cert_chain: tls.certificate };
    return ServerCredentials.createSsl(tls.clientCa ?? null, [pair], tls.clientCa !== undefined);
  }
}
