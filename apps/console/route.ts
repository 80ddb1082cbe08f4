import { useEffect, useState } from 'preact/hooks';

export interface Route {
  readonly screen: string;
  readonly query: Readonly<Record<string, string | undefined>>;
}

export function link(screen: string, query: Route['query'] = {}): string {
  const given = Object.entries(query).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return `#/${screen}${given.length > 0 ? `?${new URLSearchParams(given).toString()}` : ''}`;
}

export function navigate(screen: string, query?: Route['query']): void {
  location.hash = link(screen, query);
}

function currentRoute(): Route {
  const [screen, query] = location.hash.slice(2).split('?');
  return { screen: screen || 'overview', query: Object.fromEntries(new URLSearchParams(query)) };
}

export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const update = (): void => setRoute(currentRoute());
    addEventListener('hashchange', update);
    return () => removeEventListener('hashchange', update);
  }, []);
  return route;
}
