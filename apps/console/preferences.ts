export const language =
  localStorage.getItem('language') ??
  (navigator.languages.find((tag) => /^(en|zh)/i.test(tag))?.startsWith('zh') ? 'zh-CN' : 'en');

export function applyPreferences(): void {
  document.documentElement.lang = language;
  document.documentElement.dataset.theme = localStorage.getItem('theme') ?? '';
}

export function switchLanguage(): void {
  localStorage.setItem('language', language === 'en' ? 'zh-CN' : 'en');
  location.reload();
}

export function switchTheme(): void {
  const isDark =
    (localStorage.getItem('theme') ??
      (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light')) === 'dark';
  localStorage.setItem('theme', isDark ? 'light' : 'dark');
  applyPreferences();
}
