@echo off
rem On Windows: sets up what is missing, then runs Astralview with these arguments.
setlocal
set "root=%~dp0"
set "venv=%root%.venv"
fc /b "%root%pyproject.toml" "%venv%\installed.toml" >nul 2>&1 && goto start

echo Installing Python packages into "%venv%" 1>&2
if not exist "%venv%\Scripts\python.exe" (py -3 -m venv "%venv%" 2>nul || python -m venv "%venv%")
if not exist "%venv%\Scripts\python.exe" (echo Astralview needs Python 3.11 or later, from python.org 1>&2& exit /b 1)
"%venv%\Scripts\python.exe" -m pip install --quiet --disable-pip-version-check --editable "%root%.[all]" 1>&2 || exit /b 1
copy /y "%root%pyproject.toml" "%venv%\installed.toml" >nul

:start
"%venv%\Scripts\python.exe" -P -m astralview %*
exit /b %errorlevel%
