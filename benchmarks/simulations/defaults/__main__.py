from benchmarks.simulations.defaults.study import main

if __name__ == "__main__":
    main()
