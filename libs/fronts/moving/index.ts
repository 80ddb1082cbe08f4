export { copyInstallation, isOutdated } from './copy-installation';
export { formatCopyReport } from './format-copy-report';
