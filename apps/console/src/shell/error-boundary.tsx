import { Component, type ReactNode } from 'react';
import { Failure } from '../ui/states.js';

interface State {
  readonly error?: Error;
}

/** Shows the error of a page that fails to render, and keeps the rest of the console working. */
export class ErrorBoundary extends Component<{ readonly children: ReactNode }, State> {
  override state: State = {};

  static getDerivedStateFromError(error: Error): State {
    return { error };
  }

  override render(): ReactNode {
    const { error } = this.state;
    return error ? <Failure error={error} retry={() => location.reload()} /> : this.props.children;
  }
}
