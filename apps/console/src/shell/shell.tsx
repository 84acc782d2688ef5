import './shell.css';
import { type ReactNode, useEffect, useRef } from 'react';
import { useLocation } from 'wouter';
import { MomentProvider } from '../moment/moment.js';
import { DemoNote } from './demo-note.js';
import { Doubts } from './doubts.js';
import { ErrorBoundary } from './error-boundary.js';
import { Routes } from './routes.js';
import { TopBar } from './top-bar.js';

export function Shell(): ReactNode {
  const [path] = useLocation();
  const main = useRef<HTMLElement>(null);
  const shown = useRef(path);

  // Reset the scroll position and the focus on navigation, as a real page load would.
  useEffect(() => {
    if (shown.current === path) return;
    shown.current = path;
    scrollTo(0, 0);
    main.current?.focus({ preventScroll: true });
  }, [path]);

  return (
    <MomentProvider>
      <a className="skip button" href="#page">
        Skip to the page
      </a>
      <TopBar />
      <main id="page" ref={main} tabIndex={-1}>
        <DemoNote />
        <Doubts />
        <ErrorBoundary key={path}>
          <Routes />
        </ErrorBoundary>
      </main>
    </MomentProvider>
  );
}
