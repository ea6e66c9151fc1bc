fn main() -> std::process::ExitCode {
    iamd::main()
}
